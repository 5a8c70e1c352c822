# Bash completion for the vintagefs programs.

_vintagefs_formats() {
    vintage-disk formats 2>/dev/null | cut -d ' ' -f 1
}

# Completes the last option of a comma-separated list.
_vintagefs_mount_options() {
    local before=${1%"${1##*,}"}
    compopt -o nospace 2>/dev/null
    mapfile -t COMPREPLY < <(compgen -P "$before" -W "ro format= diskdefs= text basic lower wait=
        force sync uid= gid= umask= allow_other auto_unmount at= nohistory" -- "${1##*,}")
}

_vintagefs() {
    local program=${1##*/} word=$2 previous=$3 choices
    # Bash breaks words at "=".
    if [[ $previous == = ]]; then
        previous=${COMP_WORDS[COMP_CWORD - 2]##*,}
    fi
    case $program:$previous in
    *:--format | *:format | mkfs.vintagefs:-t) choices=$(_vintagefs_formats) ;;
    *:--machine) choices="model1 model3 model4 mostek scp plus pc" ;;
    *:--builtin) choices="ldos 86dos mos80 cpm86 dai" ;;
    *:--speed) choices="real max" ;;
    *:-o)
        _vintagefs_mount_options "$word"
        return
        ;;
    *)
        case $program:$COMP_CWORD:$word in
        vintage-disk:1:[!-]* | vintage-disk:1:)
            choices="info list ls get put cat rm mv attrib dump undelete history undo forget convert
                formats"
            ;;
        *:*:-*) choices=$("$1" --help 2>/dev/null | grep -oE -- ' --?[a-z][a-z-]*| -L') ;;
        *) return ;;
        esac
        ;;
    esac
    mapfile -t COMPREPLY < <(compgen -W "$choices" -- "$word")
}

complete -o default -F _vintagefs \
    vintagefs vintage-disk vintage-emu mount.vintagefs mkfs.vintagefs fsck.vintagefs
