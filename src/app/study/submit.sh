# Arguments go to the job array, as in: sh submit.sh --partition=short --time=60
# The collecting job gets only those that say where to run and who pays, and any after a `--`.
set -eu

submit_array() {
    is_own=true
    for argument; do
        shift
        [ "$argument" != -- ] || is_own=false
        ! $is_own || set -- "$@" "$argument"
    done
    sbatch --parsable "$@" array.sbatch
}

submit_collector() {
    takes=chosen
    for argument; do
        shift
        case $takes:$argument in
            all:*) ;;
            value:*) takes=chosen ;;
            *:--) takes=all; continue ;;
            *:-[ApqM] | *:--account | *:--partition | *:--qos | *:--cluster | *:--clusters | *:--reservation) takes=value ;;
            *:-[ApqM]?* | *:--account=* | *:--partition=* | *:--qos=* | *:--cluster=* | *:--clusters=* | *:--reservation=*) ;;
            *) continue ;;
        esac
        set -- "$@" "$argument"
    done
    sbatch --dependency="afterany:$array" "$@" collect.sbatch
}

array=$(submit_array "$@")
array=${array%%;*}
echo "Submitted job array $array"
submit_collector "$@" || {
    echo "The array runs, but the job that collects its results was rejected. It asks for no GPU, so it may need" >&2
    echo "another partition: sbatch --dependency=afterany:$array --partition=CPUS collect.sbatch, in $PWD" >&2
    exit 1
}
