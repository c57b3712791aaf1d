# shellcheck shell=bash
# Installs what the tests, the benchmark and CI drive. Sourced from the repository's root.

tools=$(realpath -m "${GCE_INVENTORY_TEST_TOOLS:-ansible-tests/.tools}")
export GCE_INVENTORY_TEST_TOOLS=$tools

fail() {
    printf 'error: %s\n' "$1" >&2
    exit 1
}

# Prints a Python that the newest Ansible runs on. 3.12 comes first, since core 2.16 knows no later one.
find_python() {
    local candidate pyenv
    pyenv=$(pyenv root 2>/dev/null) || pyenv=$HOME/.pyenv
    for candidate in python3.12 "$pyenv"/versions/3.12*/bin/python3 \
        python3.13 python3.14 python3 "$pyenv"/versions/3.*/bin/python3; do
        "$candidate" -c 'import sys, ensurepip; assert sys.version_info >= (3, 12); print(sys.executable)' \
            2>/dev/null && return
    done
    fail "Ansible needs Python 3.12 or later with its venv module; install one, such as with 'pyenv install 3.12'"
}

# install_environment NAME REQUIREMENTS: makes the virtual environment $tools/NAME, unless it is up to date.
install_environment() {
    local folder=$tools/$1 requirements=$2 python
    cmp -s "$requirements" "$folder/requirements.txt" && return
    echo "Installing $requirements into $folder" >&2
    python=$(find_python) || exit
    "$python" -m venv --clear "$folder"
    "$folder/bin/pip" install --quiet --disable-pip-version-check --no-compile --requirement "$requirements"
    # Byte-compiled code halves Ansible's start-up. Of its 10,000 collection modules we load a handful.
    "$folder/bin/python" -m compileall -qq -j 0 \
        -x '/ansible_test/|/ansible_collections/(?!google/cloud/plugins/(inventory|module_utils)/|ansible/utils/plugins/)' \
        "$folder/lib"
    cp "$requirements" "$folder/requirements.txt"
}

# install_packages PROGRAM=PACKAGE...: installs the Debian package of each program that is missing.
install_packages() {
    local pair missing=()
    for pair in "$@"; do
        PATH=$PATH:/usr/sbin type -P "${pair%=*}" >/dev/null || missing+=("${pair#*=}")
    done
    ((${#missing[@]})) || return 0
    if [[ $EUID != 0 ]] || ! command -v apt-get >/dev/null; then
        fail "not installed: ${missing[*]}; on Debian or Ubuntu, run 'sudo apt-get install ${missing[*]}'"
    fi
    apt-get update -qq
    DEBIAN_FRONTEND=noninteractive apt-get install -qq --no-install-recommends "${missing[@]}" >/dev/null
}

install_peers() {
    install_packages sshd=openssh-server ssh=openssh-client openssl=openssl
    install_environment newest ansible-tests/requirements-newest.txt
    install_environment oldest ansible-tests/requirements-oldest.txt
}
