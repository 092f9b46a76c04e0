# docker build -t stresstopo .
# docker run --rm --shm-size=1g --user "$(id -u)" -e NP=4 -v "$PWD:/work" stresstopo run l-beam
# Gmsh has no wheel for Linux on Arm.
FROM --platform=linux/amd64 condaforge/miniforge3:latest

RUN apt-get update \
    && apt-get install -y --no-install-recommends libegl-mesa0 libegl1 libgl1 libglu1-mesa \
        libgomp1 libopengl0 libxcursor1 libxft2 libxinerama1 \
    && rm -rf /var/lib/apt/lists/*

COPY . /opt/stresstopo
RUN STRESSTOPO_STACK=conda PIP_NO_CACHE_DIR=1 NP=1 /opt/stresstopo/run.sh --version \
    && conda clean --all --force-pkgs-dirs --yes

# The base image may have a user 1000 already.
RUN useradd --create-home --non-unique --uid 1000 engineer && install -d -o engineer /work
USER engineer

# Compiled forms and font lists go where any user may write, so that --user works.
ENV XDG_CACHE_HOME=/tmp/cache MPLCONFIGDIR=/tmp/cache/matplotlib
WORKDIR /work
VOLUME /work
ENTRYPOINT ["/opt/stresstopo/run.sh"]
