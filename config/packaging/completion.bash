# shellcheck shell=bash
# Bash completion for phlin. It reads the program's help each time, so it knows every flag.

_phlin_candidates() {
    local program=$1 word=$2 previous=$3 command=${COMP_WORDS[1]}
    local names='s/^  ([a-z][a-z-]*)  .*/\1/p'
    if ((COMP_CWORD == 1)); then
        "$program" --help | sed -nE "$names"
        echo --help --version --build-info
    elif [[ $word == -* ]]; then
        "$program" "$command" --help | sed -nE 's/^  (-., )?(--[A-Za-z0-9-]+).*/\2/p'
    elif [[ $previous =~ ^--[A-Za-z0-9-]+$ ]]; then
        # Choices are in small letters, and placeholders in capitals.
        "$program" "$command" --help | awk -v flag="$previous" '/^  -/ && $1 == flag { print $2 }' |
            grep -F '|' | tr '|' '\n' | grep -E '^[a-z-]+$'
    elif [[ $command == generate ]] && ((COMP_CWORD == 2)); then
        "$program" generate --help | sed -nE "$names"
    fi
}

_phlin() {
    local candidates
    candidates=$(_phlin_candidates "${1/#\~/$HOME}" "$2" "$3" 2>/dev/null)
    mapfile -t COMPREPLY < <(compgen -W "$candidates" -- "$2")
}

# With no candidates, file names are offered.
complete -o default -F _phlin phlin
