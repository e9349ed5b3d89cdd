# A leader, a standby, Mosquitto and Redis. Run ./make-secrets.sh once, and then:
#   REGION=/path/to/region docker compose up --build
# To reload, since `docker compose kill` would turn the restart policy off:
#   docker compose exec relocd-a sh -c 'kill -HUP 1'
# Ports are published on loopback only. Give Mosquitto TLS before opening its port to a network.
name: relocd

x-relocd: &relocd
  build: {context: .., dockerfile: deploy/Dockerfile}
  restart: unless-stopped
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  depends_on: [mosquitto, redis]
  secrets: [mqtt_password, redis_password, view_token, act_token]
  volumes:
    - "${REGION:?set REGION to a region's folder}:/region:ro"
    - ../config:/etc/relocd:ro
    - cache:/var/cache/relocd
  environment:
    RELOCD_CONFIG: /etc/relocd/relocd.toml
    RELOCD_HTTP: 0.0.0.0:8470
    RELOCD_MQTT: mqtt://relocd@mosquitto:1883
    RELOCD_MQTT_PASSWORD_FILE: /run/secrets/mqtt_password
    RELOCD_REDIS: redis://relocd@redis:6379/0
    RELOCD_REDIS_PASSWORD_FILE: /run/secrets/redis_password
    RELOCD_VIEW_TOKEN_FILE: /run/secrets/view_token
    RELOCD_ACT_TOKEN_FILE: /run/secrets/act_token

services:
  relocd-a:
    <<: *relocd
    hostname: relocd-a
    ports: ["127.0.0.1:8470:8470"]

  relocd-b:
    <<: *relocd
    hostname: relocd-b
    ports: ["127.0.0.1:8471:8470"]

  mosquitto:
    image: eclipse-mosquitto:2.0
    restart: unless-stopped
    # In a container it must listen on the container's network.
    command:
      - sh
      - -c
      - sed 's/127.0.0.1/0.0.0.0/' /etc/mosquitto/mosquitto.conf > /run/mosquitto.conf
        && chown mosquitto /var/lib/mosquitto && exec mosquitto -c /run/mosquitto.conf
    ports: ["127.0.0.1:1883:1883"]
    volumes:
      - ./mosquitto.conf:/etc/mosquitto/mosquitto.conf:ro
      - ./mosquitto.acl:/etc/mosquitto/mosquitto.acl:ro
      - ./secrets/mosquitto.passwd:/etc/mosquitto/mosquitto.passwd:ro
      - mosquitto:/var/lib/mosquitto

  redis:
    image: redis:7
    restart: unless-stopped
    command: [redis-server, /etc/redis/redis.conf, --bind, 0.0.0.0]
    volumes:
      - ./redis.conf:/etc/redis/redis.conf:ro
      - ./secrets/redis.acl:/etc/redis/redis.acl:ro
      - redis:/data

volumes:
  cache:
  mosquitto:
  redis:

secrets:
  mqtt_password: {file: secrets/mqtt_password}
  redis_password: {file: secrets/redis_password}
  view_token: {file: secrets/view_token}
  act_token: {file: secrets/act_token}
