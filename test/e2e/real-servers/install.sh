#!/bin/sh
# Installs httpbin and gunicorn on Debian. Run it as root.
set -eu

if /usr/bin/python3 -c 'import gunicorn, httpbin' 2>/dev/null; then
  exit 0
fi

export DEBIAN_FRONTEND=noninteractive
apt-get update -qq
apt-get install -y -qq --no-install-recommends -o DPkg::Lock::Timeout=300 python3-httpbin gunicorn
