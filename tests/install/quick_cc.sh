# A compiler for tests: unoptimised, and each C source only once, whichever folder it comes from.
set -eu

source= output= previous=
for word; do
    case $previous in
        -c) source=$word ;;
        -o) output=$word ;;
    esac
    previous=$word
done
[ -n "$source" ] || exec cc "$@"

kept=$OBJECT_CACHE/$(sha256sum < "$source" | cut -d ' ' -f 1).o
[ -f "$kept" ] || { cc "$@" -O0 && cp "$output" "$kept"; }
cp "$kept" "$output"
