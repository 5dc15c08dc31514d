# Bash completion for apctl: its commands and options, and the paths, presets and stage types of the running
# daemon. What the daemon answers is only ever compared and copied, never expanded, as compgen -W would.
# shellcheck shell=bash

# Asks the daemon that the command line addresses. A silent one must not freeze the prompt.
_apctl_ask() {
    timeout 1 "$program" ${host:+-H "$host"} "$@" 2>/dev/null
}

# Offers the lines of stdin that start with the word being typed, less the prefix $1, each put after that prefix.
_apctl_offer() {
    local line
    while IFS= read -r line; do
        [[ $1$line == "$current"* ]] && COMPREPLY+=("$1$line")
    done
}

# Offers paths one level at a time. With $1 = 2 it stops at stages, and leaves out the channel's keys.
_apctl_offer_paths() {
    local slashes=${current//[^\/]/}
    if [[ -z $slashes ]]; then
        _apctl_offer < <(_apctl_ask paths | sed 's|/.*|/|' | uniq)
    elif [[ $1 == 2 ]]; then
        _apctl_offer < <(_apctl_ask paths "${current%%/*}" | sed -n 's|\(/.*\)/.*|\1|p' | uniq)
    elif [[ $slashes == / ]]; then
        _apctl_offer < <(_apctl_ask paths "${current%%/*}" | sed 's|\(/.*/\).*|\1|' | uniq)
    else
        _apctl_offer < <(_apctl_ask paths "${current%%/*}")
    fi
}

_apctl_offer_channels() {
    _apctl_offer "$1" < <(_apctl_ask paths | sed 's|/.*||' | uniq)
}

_apctl_offer_for_add() {
    case ${#words[@]} in
    1) [[ $current == */* ]] || _apctl_offer_paths ;;
    2) _apctl_offer < <(_apctl_ask types | cut -d' ' -f1) ;;
    *) _apctl_offer < <(_apctl_ask types | awk -v type="${words[2]}" '$1 == type {
           gsub(/[][]/, ""); for (i = 2; i <= NF; i++) print $i "=" }') ;;
    esac
}

_apctl_offer_options() {
    local options=(-H --host --help --version)
    case ${words[0]} in
    load) options=(--as) ;;
    meter) options=(--once --follow) ;;
    align) options=(--time --dry-run) ;;
    esac
    _apctl_offer < <(printf '%s\n' "${options[@]}")
}

_apctl_offer_arguments() {
    case ${words[0]}:${#words[@]} in
    :0) _apctl_offer < <("$program" --help | sed -n '/^Commands:/,/^$/s/^  \([a-z]*\) .*/\1/p') ;;
    get:1 | set:*[13579]) _apctl_offer_paths ;;
    remove:1) _apctl_offer_paths 2 ;;
    add:*) _apctl_offer_for_add ;;
    load:1 | save:1) _apctl_offer < <(_apctl_ask presets) ;;
    list:1 | paths:1 | meter:[12] | align:[12]) _apctl_offer_channels ;;
    esac
}

_apctl() {
    # The line is split here, since COMP_WORDS is also split at the colon of HOST:PORT.
    local line=${COMP_LINE:0:COMP_POINT} typed current="" host="" option="" words=() word
    read -ra typed <<<"$line"
    if [[ $line != *[[:space:]] ]]; then
        current=${typed[-1]}
        unset 'typed[-1]'
    fi
    local program=${typed[0]/#\~/$HOME}
    for word in "${typed[@]:1}"; do
        case $option:$word in
        -H:* | --host:*) host=${word//[\"\']/} option="" ;;
        -*) option="" ;;
        :-H | :--host | :--as | :--time) option=$word ;;
        :--host=*) host=${word#*=} ;;
        :-H*) host=${word#-H} ;;
        :--*) ;;
        *) words+=("$word") ;;
        esac
    done

    COMPREPLY=()
    if [[ $option == --as ]]; then
        _apctl_offer_channels "${current%"${current##*,}"}"
    elif [[ -z $option && $current == -* ]]; then
        _apctl_offer_options
    elif [[ -z $option ]]; then
        _apctl_offer_arguments
    fi
    if [[ ${COMPREPLY[0]} == *[/=] ]]; then
        compopt -o nospace 2>/dev/null
    fi
    return 0
}

complete -F _apctl apctl
