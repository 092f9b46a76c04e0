"""The command `completion`: scripts that list the commands, options and built-in cases."""

from argparse import ArgumentParser, Namespace

from app.case.load import builtin_cases
from app.cli.console import emit
from app.cli.parser import COMMANDS, build
from app.output.reference import settable_keys
from app.parallel import Comm

_BASH = """\
_stresstopo() {{
    local word=${{COMP_WORDS[COMP_CWORD]}} choices
    if ((COMP_CWORD == 1)); then
        choices="{commands} --help --version"
    elif [[ ${{COMP_WORDS[COMP_CWORD - 1]}} =~ ^--(set|vary)$ ]]; then
        choices="{keys}"
        compopt -o nospace 2>/dev/null
    else
        case ${{COMP_WORDS[1]}} in
{branches}
        esac
    fi
    COMPREPLY=($(compgen -W "$choices" -- "$word"))
    [[ -z $word || $COMP_CWORD == 1 ]] || while IFS= read -r name; do
        COMPREPLY+=("$name")
    done < <(compgen -f -- "$word")
}}
complete -o default -o filenames -F _stresstopo stresstopo run.sh ./run.sh
"""
_ZSH = "autoload -U +X compinit bashcompinit && compinit && bashcompinit\n"


def _choices(command: ArgumentParser) -> list[str]:
    words: list[str] = []
    for action in command._actions:  # argparse has no public way to list them
        words += [flag for flag in action.option_strings if flag.startswith("--")]
        words += action.choices or ()
        if action.dest in ("case", "cases", "source"):
            words += builtin_cases()
    return words


def script(shell: str) -> str:
    """The completion script for `bash`, `zsh` or `fish`."""
    choices = {name: " ".join(_choices(command)) for name, command in build()[1].items()}
    keys = " ".join(f"{key}=" for key in settable_keys())
    if shell == "fish":
        start = "complete -c stresstopo"
        lines = [f"{start} -l {flag} -x -a '{keys}'" for flag in ("set", "vary")]
        for name, words in choices.items():
            lines.append(f"{start} -n __fish_use_subcommand -f -a {name} -d '{COMMANDS[name][1]}'")
            lines.append(f"{start} -n '__fish_seen_subcommand_from {name}' -a '{words}'")
        return "\n".join(lines) + "\n"
    branches = "\n".join(f'        {name}) choices="{words}" ;;' for name, words in choices.items())
    bash = _BASH.format(commands=" ".join(choices), keys=keys, branches=branches)
    return _ZSH + bash if shell == "zsh" else bash


def completion(arguments: Namespace, _comm: Comm) -> int:
    """Print the script."""
    emit(script(arguments.shell))
    return 0
