# shellcheck shell=bash
# Sourced by the checks that take the built tool, mfql or Mfql.Cli.dll, as their argument. It sets `tool` to its command.

fail() {
  echo "$(basename "$0"): $*" >&2
  exit 1
}

if [ $# -ne 1 ] || [ ! -f "$1" ]; then
  fail "give the path of the built tool: mfql or Mfql.Cli.dll"
fi
tool=("$(realpath "$1")")
[[ $1 != *.dll ]] || tool=(dotnet "${tool[@]}")
