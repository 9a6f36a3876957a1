# Sourced by scripts/ubuntu: makes a Python in $system whose system packages are $packages, and a ROS in $ros.

# A copy, since the original may be in use and must not be installed into.
copy_interpreter() {
    local python=$1 library headers name
    library=$("$python" -I -c 'import sysconfig; print(sysconfig.get_path("stdlib"))') || return
    headers=$("$python" -I -c 'import sysconfig; print(sysconfig.get_config_var("INCLUDEPY"))') || return
    name=${library##*/}
    [[ -f $headers/Python.h ]] || die "$python has no headers: apt install $name-dev"
    "$python" -I -c 'import ensurepip' || die "$python cannot make virtual environments: apt install $name-venv"
    mkdir -p "$system"/{bin,include,lib/"$name"} || return
    cp "$python" "$system/bin/$name" && ln -s "$name" "$system/bin/python3" && cp -rL "$headers" "$system/include" &&
        tar -C "$library" --anchored --exclude=./{test,site-packages,EXTERNALLY-MANAGED} --exclude='*.a' \
            --exclude='*.opt-?.pyc' -ch . | tar -C "$system/lib/$name" -x || return
    find "$library/.." -maxdepth 2 -name "lib$name.so*" -exec ln -sf -t "$system/lib" {} +
}

install_packages() {
    local folder=${packages%/*}
    MPLSETUPCFG=$folder/mplsetup.cfg CFLAGS=-O0 CXXFLAGS=-O0 PYYAML_FORCE_LIBYAML=0 \
        uv pip install --python "$system/bin/python3" --no-deps --requirement "$packages" \
        --build-constraint "$folder/building.txt" ||
        die "if matplotlib did not build: apt install pkg-config libfreetype-dev libqhull-dev"
}

# On Ubuntu a new virtual environment starts with the distribution's pip and setuptools, not with Python's.
seed_virtual_environments() {
    "$system/bin/python3" -m pip download --no-deps --dest "$system/wheels" \
        $(grep -E '^(pip|setuptools)==' "$packages") &&
        sed -i "s|^_WHEEL_PKG_DIR = .*|_WHEEL_PKG_DIR = os.path.join(sys.base_prefix, 'wheels')|" \
            "$system"/lib/python3.*/ensurepip/__init__.py
}

install_ros() {
    uv pip install --python "$system/bin/python3" --prefix "$ros" --no-deps \
        --requirement "$root/scripts/ros-wheels.txt" && repair_wheels "$ros"
}

make_system() {
    rm -rf "$system" "$ros"
    copy_interpreter "$1" && install_packages && seed_virtual_environments && install_ros || return
    # From 23.04 on, pip refuses to install into the system's Python.
    [[ $release == 22.04 ]] || echo '[externally-managed]' >"$(echo "$system"/lib/python3.*)/EXTERNALLY-MANAGED"
}

# What sourcing /opt/ros/jazzy/setup.bash does. The wheels are Jazzy's on both releases.
enter_system() {
    local modules
    modules=$(find "$ros" -maxdepth 4 -name '*-packages')
    export PATH=$ros/bin:$system/local/bin:$system/bin:$PATH PYTHONPATH=$modules ROS_DISTRO=jazzy
    enter_wheels "$ros" "$modules"
}
