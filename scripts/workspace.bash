# Sourced by shell, test and demo: sets up what is missing under .workspace/, and enters it.
# Standard output is never written to. Deleting .workspace/ undoes everything.

root=$(cd -- "$(dirname -- "${BASH_SOURCE[0]}")/.." && pwd -P)
# A sourced ROS 2 is used if there is one. Each gets a workspace of its own.
workspace=$root/.workspace/${ROS_DISTRO:-wheels}
venv=$workspace/venv

die() {
    printf 'error: %s\n' "$*" >&2
    exit 1
}

uses_wheels() { [[ -z ${ROS_DISTRO:-} ]]; }

# Runs a command with its output in a log, and shows the time taken and the log's last line meanwhile.
with_progress() {
    local title=$1 log=$2 start=$SECONDS ticker status=0
    shift 2
    : >"$log"
    [[ -t 2 ]] || printf '%s ...\n' "$title" >&2
    (
        trap - INT
        for ((tick = 1; ; tick++)); do
            sleep 0.5
            kill -0 $$ 2>/dev/null || exit
            line="$title, $((SECONDS - start)) s: $(tail -n 1 "$log" | tr -d '[:cntrl:]')"
            if [[ -t 2 ]]; then
                printf '\r\033[K%s' "${line:0:79}" >&2
            elif ((tick % 30 == 0)); then
                printf '  %s\n' "${line:0:110}" >&2
            fi
        done
    ) </dev/null >/dev/null 9>&- &
    ticker=$!
    ("$@") </dev/null >"$log" 2>&1 || status=$?
    kill "$ticker" 2>/dev/null || true
    wait "$ticker" 2>/dev/null || true
    [[ ! -t 2 ]] || printf '\r\033[K' >&2
    if ((status != 0)); then
        tail -n 25 "$log" >&2
        die "$title failed. The whole log is $log"
    fi
    printf '%s: done in %d s\n' "$title" $((SECONDS - start)) >&2
}

# step NAME TITLE INPUTS COMMAND...: runs the command unless it has already succeeded on the same inputs.
step() {
    local name=$1 title=$2 stamp=$workspace/stamps/$1 key
    key=$(cksum <<<"$3")
    shift 3
    [[ -f $stamp && $(<"$stamp") == "$key" ]] && return
    rm -f "$stamp"
    : >"$stamp.running"
    with_progress "$title" "$workspace/logs/$name.log" "$@"
    printf '%s\n' "$key" >"$stamp"
    rm -f "$stamp.running"
}

# A step that was cut off may have left half a file anywhere, so what it wrote to is thrown away.
discard_unfinished() {
    local stamps=$workspace/stamps
    # A virtual environment also dies when it is moved, or when its Python is removed.
    if [[ -e $stamps/python.running || -e $stamps/tools.running || ! -x $venv/bin/python ||
        $(cat "$stamps/location" 2>/dev/null) != "$workspace" ]]; then
        rm -rf "$stamps" "$venv" "$workspace/build" "$workspace/install"
    elif [[ -e $stamps/build.running ]]; then
        rm -rf "$workspace/build" "$workspace/install" "$stamps/build.running"
    fi
    mkdir -p "$stamps" "$workspace/logs"
    printf '%s\n' "$workspace" >"$stamps/location"
}

find_python() {
    local python fits='import rclpy'
    uses_wheels && fits='import sys; assert (3, 10) <= sys.version_info < (3, 14)'
    for python in ${OPMATSP_PYTHON:+"$OPMATSP_PYTHON"} python3 /usr/bin/python3 python3.1{3,2,1,0}; do
        if "$python" -c "$fits" 2>/dev/null; then
            printf '%s\n' "$python"
            return
        fi
    done
    uses_wheels || die "ROS_DISTRO is $ROS_DISTRO, but no Python imports rclpy: source that ROS, or unset ROS_DISTRO"
    die "the ROS wheels need Python 3.10 to 3.13: install one, or name it in OPMATSP_PYTHON"
}

pip_install() {
    # uv is several times faster, but reads none of pip's settings, so pip has the last word.
    if uses_wheels && [[ -x $workspace/uv/bin/uv ]]; then
        UV_NATIVE_TLS=1 "$workspace/uv/bin/uv" pip install --python "$venv" "$@" && return
    fi
    # ROS's own compiled modules would not load under a numpy of another major version.
    local keep=()
    uses_wheels || keep=("$("$venv/bin/python" -c 'import numpy; print(f"numpy=={numpy.__version__[0]}.*")')")
    "$venv/bin/python" -m pip install --disable-pip-version-check --no-compile --progress-bar off "${keep[@]}" "$@"
}

install_python() {
    local python options=()
    if uses_wheels; then
        [[ $(uname -sm) == "Linux x86_64" ]] ||
            die "the ROS wheels exist only for x86-64 Linux: install ROS 2 and source it first"
        unset PYTHONPATH
    else
        options=(--system-site-packages)
    fi
    if [[ ! -x $venv/bin/python ]]; then
        python=$(find_python) && "$python" -m venv "${options[@]}" "$venv" || return
    fi
    cd "$root" || return
    if ! uses_wheels; then
        pip_install --editable .
        return
    fi
    pip_install --editable . --requirement scripts/ros-wheels.txt && repair_wheels "$venv"
}

# These files name include folders of the machine that built the wheels, and CMake stops at those.
repair_wheels() {
    sed -i 's|\(INTERFACE_INCLUDE_DIRECTORIES\) "/opt/python/[^"]*"|\1 ""|' \
        "$1"/share/*/cmake/*rosidl_generator_pyExport.cmake
}

install_tools() {
    uses_wheels && unset PYTHONPATH
    cd "$root" && pip_install --editable '.[dev,ga,gurobi,virtual]'
}

# npm's virtual VDA 5050 vehicles.
install_vehicles() {
    (uses_wheels && unset PYTHONPATH; cd "$root" && { [[ -x $venv/bin/amqtt && -x $venv/bin/npm ]] || pip_install --editable '.[virtual]'; }) &&
        npm_install examples/vda5050 vehicles
}

# npm_install FOLDER NAME: what that folder's lock file lists, into the workspace. No install script is run.
npm_install() {
    mkdir -p "$workspace/$2" && cd "$workspace/$2" &&
        cp "$root/$1"/package{,-lock}.json . && npm ci --ignore-scripts --no-audit --no-fund
}

enter_venv() {
    export VIRTUAL_ENV=$venv PATH=$venv/bin:$PATH
    # The libraries are installed without bytecode, so each process would compile all that it imports.
    if [[ -n ${PYTHONDONTWRITEBYTECODE:-} ]]; then
        unset PYTHONDONTWRITEBYTECODE
        export PYTHONPYCACHEPREFIX=$workspace/bytecode
    fi
    ! uses_wheels || enter_wheels "$venv" "$venv"/lib/python3*/site-packages
}

# enter_wheels PREFIX PYTHON_MODULES
enter_wheels() {
    local libraries=$1/lib folder
    for folder in "$2"/ros_*.libs; do
        libraries+=:$folder
    done
    # Unless told that this is done, the wheels start every Python twice in order to set the library path.
    export LD_LIBRARY_PATH=$libraries${LD_LIBRARY_PATH:+:$LD_LIBRARY_PATH} _ROS_WHEELS_BOOTSTRAP_COMPLETE=1
    export AMENT_PREFIX_PATH=$1${AMENT_PREFIX_PATH:+:$AMENT_PREFIX_PATH}
    export CMAKE_PREFIX_PATH=$1${CMAKE_PREFIX_PATH:+:$CMAKE_PREFIX_PATH}
}

build_package() {
    local tool
    for tool in cc c++ make; do
        command -v "$tool" >/dev/null || die "'$tool' is missing: install a compiler (apt install build-essential)"
    done
    "$venv/bin/python" -c 'import colcon_ros' 2>/dev/null || pip_install colcon-ros || return
    command -v cmake >/dev/null || pip_install 'cmake>=3.22,<4' || return
    ! uses_wheels || export CMAKE_TOOLCHAIN_FILE=$root/scripts/unity.cmake
    # CMake refuses numpy's headers if they lie inside the source folder, so it gets a folder of links.
    mkdir -p "$workspace/src" && cd "$workspace" || return
    ln -sfn -t src "$root"/{CMakeLists.txt,package.xml,config,examples,launch,msg,opmatsp_ros,scripts,srv} || return
    "$venv/bin/python" -m colcon --log-base /dev/null build --paths src --merge-install --symlink-install \
        --event-handlers console_direct+ \
        --cmake-force-configure --cmake-args -DBUILD_TESTING=OFF -DOPMATSP_LIBRARIES=OFF \
        "-DPython3_EXECUTABLE=$venv/bin/python"
}

build_inputs() { cd "$root" && cat CMakeLists.txt package.xml scripts/*.in msg/* srv/* && ls msg srv; }

# Python comes straight from the source tree and other files are linked, so only a new file needs a step.
linked_files() { cd "$root" && find config examples launch -type f -not -name '*.pyc' | LC_ALL=C sort; }

# ament leaves a manifest in the current folder.
link_files() { cd "$workspace/build/opmatsp_ros" && cmake --install .; }

# colcon's own setup.bash fails in a path that has a space.
enter_package() {
    local prefix=$workspace/install folder
    for folder in "$prefix"/{,local/}lib/python3*/*-packages; do
        [[ ! -d $folder ]] || PYTHONPATH=$folder${PYTHONPATH:+:$PYTHONPATH}
    done
    export PYTHONPATH=$root:$PYTHONPATH AMENT_PREFIX_PATH=$prefix:$AMENT_PREFIX_PATH
    export LD_LIBRARY_PATH=$prefix/lib${LD_LIBRARY_PATH:+:$LD_LIBRARY_PATH}
}

# The tools count, since they bring solvers of their own.
compiled_inputs() {
    cd "$root/opmatsp_ros" && find floor solvers traffic -name '*.py' -exec cksum {} + | sort
    cat "$workspace/stamps/tools" 2>/dev/null || true
}

# set_up demo|vehicles|test|shell. The first two do without the checkers, the test libraries and the optional solvers.
set_up() {
    [[ $root != *[:\;]* ]] || die "ROS cannot work in a path that holds ':' or ';': move $root"
    mkdir -p "$workspace" || die "cannot write to $root: clone the repository into a folder of your own"
    exec 9>"$workspace/lock"
    if ! flock --nonblock 9; then
        echo "Waiting for another set-up of this workspace ..." >&2
        flock 9
    fi
    discard_unfinished
    local requirements
    requirements=$(sed -n '/^dependencies/,/^\[tool/p' "$root/pyproject.toml")
    step python "Installing libraries" "$requirements$(<"$root/scripts/ros-wheels.txt")" install_python
    [[ $1 == demo || $1 == vehicles ]] || step tools "Installing development tools" "$requirements" install_tools
    enter_venv
    if [[ $1 == test || $1 == vehicles ]]; then
        step vehicles "Installing the virtual vehicles" "$requirements$(cat "$root"/examples/vda5050/package*.json)" \
            install_vehicles
    fi
    if [[ $1 == test ]]; then
        step checkers "Installing the page's checkers" "$(cat "$root"/scripts/page-checkers/*)" \
            npm_install scripts/page-checkers checkers
    fi
    export PATH=$PATH:$workspace/checkers/node_modules/.bin NODE_PATH=$workspace/vehicles/node_modules
    step build "Building the messages" "$(build_inputs)" build_package
    step link "Linking files" "$(linked_files)" link_files
    enter_package
    # numba's cache is safe to share, so others need not wait for this.
    exec 9>&-
    # A shell must open while a solver is half edited, so it compiles only the first time.
    if [[ $1 != shell || ! -e $workspace/logs/compile.log ]]; then
        step compile "Compiling the solvers" "$(compiled_inputs)" python "$root/scripts/compile.py"
    fi
}
