# Sourced after workspace.bash by the scripts that need one particular version of Python.

# The exit code of a script that cannot run on this machine.
NO_INTERPRETER=3

# find_interpreter 3.10: prints the first that runs, of those on the path, pyenv's and uv's.
find_interpreter() {
    local version=$1 python
    local real="import os, sys; assert '%d.%d' % sys.version_info[:2] == '$version'"
    real+="; print(os.path.realpath(sys.executable))"
    while read -r python; do
        "$python" -I -c "$real" 2>/dev/null </dev/null && return
    done < <(
        type -ap "python$version" python3
        printf '%s\n' "${PYENV_ROOT:-$HOME/.pyenv}/versions/$version".*/bin/python3
        uv python find --system --no-python-downloads "$version" 2>/dev/null
    )
    echo "error: this needs Python $version: put python$version on the path, or install it with pyenv or uv" >&2
    return $NO_INTERPRETER
}

# Forgets any ROS and virtual environment of the calling shell. uv is kept, as a function.
leave_environment() {
    uv_program=$(PATH=$venv/bin:$PATH type -P uv) || die "this needs uv: run scripts/shell once, or pip install uv"
    uv() { UV_NATIVE_TLS=1 "$uv_program" "$@"; }
    local folder kept=
    while read -rd : folder; do
        [[ -e $folder/../pyvenv.cfg || $folder == /opt/ros/* ]] || kept+=:$folder
    done <<<"$PATH:"
    export PATH=${kept#:} PYTHONNOUSERSITE=1
    unset VIRTUAL_ENV PYTHONPATH PYTHONHOME LD_LIBRARY_PATH ROS_DISTRO {AMENT,CMAKE,COLCON}_PREFIX_PATH
    # uv installs no bytecode, so with this set every Python would compile all that it imports.
    unset PYTHONDONTWRITEBYTECODE
}
