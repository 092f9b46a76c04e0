# docker build -t stresstopo .
# docker run --rm --shm-size=1g --user "$(id -u)" -e NP=4 -v "$PWD:/work" stresstopo run l-beam
FROM debian:trixie-slim

RUN apt-get update \
    && apt-get install -y --no-install-recommends ca-certificates python3 python3-dev python3-venv \
        gcc libc6-dev libegl-mesa0 libegl1 libgl1 libglu1-mesa libgomp1 libopengl0 libxcursor1 \
        libxft2 libxinerama1 \
    && rm -rf /var/lib/apt/lists/*

COPY . /opt/stresstopo
RUN PIP_NO_CACHE_DIR=1 NP=1 /opt/stresstopo/run.sh --version

RUN useradd --create-home --uid 1000 engineer && install -d -o engineer /work
USER engineer

# Compiled forms and font lists go where any user may write, so that --user works.
ENV XDG_CACHE_HOME=/tmp/cache MPLCONFIGDIR=/tmp/cache/matplotlib
WORKDIR /work
VOLUME /work
ENTRYPOINT ["/opt/stresstopo/run.sh"]
