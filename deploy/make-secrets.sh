#!/bin/sh
# Makes random passwords and tokens in ./secrets (or the folder given), with the servers' user
# files to match. Secrets that are already there are kept. Needs mosquitto_passwd.
set -eu
folder=${1:-$(dirname "$0")/secrets}
# The folder keeps others out; the files must be readable to the users inside the containers.
mkdir -p "$folder" && chmod 700 "$folder" && cd "$folder"

for name in mqtt_password cad_password bridge_password viewer_password redis_password \
    view_token act_token; do
  [ -s "$name" ] || od -An -N24 -tx1 /dev/urandom | tr -d ' \n' > "$name"
done

cat > mosquitto.passwd <<END
relocd:$(cat mqtt_password)
cad:$(cat cad_password)
bridge:$(cat bridge_password)
viewer:$(cat viewer_password)
END
mosquitto_passwd -U mosquitto.passwd

cat > redis.acl <<END
user default off
user relocd on #$(sha256sum < redis_password | cut -d' ' -f1) ~relocd:* +@all -@dangerous
END
chmod 644 ./*
echo "Secrets are in $PWD. The CAD logs in as cad, with cad_password."
