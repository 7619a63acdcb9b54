# Three clustered nodes, and a PHOLD run over three more containers.
# See docs/operations.md.

x-common: &common
  build:
    context: .
    dockerfile: ${WARPBUS_DOCKERFILE:-Dockerfile}
  environment:
    NATS_TOKEN: ${NATS_TOKEN:-warpbus-demo}
    NATS_URL: node-a:4222,node-b:4222,node-c:4222
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  # The name of a stopped container is not looked up outside.
  dns: 127.0.0.1

x-node: &node
  <<: *common
  command: >-
    node --listen 0.0.0.0:4222 --dir /data --health :8222
    --cluster 0.0.0.0:6222 --routes node-a:6222,node-b:6222,node-c:6222
  read_only: true
  restart: unless-stopped
  healthcheck:
    test: [CMD, warpbus, health, ":8222"]
    interval: 2s
    start_period: 30s

x-member: &member
  <<: *common
  entrypoint: [phold, --nodes, "3"]
  depends_on:
    node-a: { condition: service_healthy }
    node-b: { condition: service_healthy }
    node-c: { condition: service_healthy }

services:
  # A node's name in the cluster comes from its host's, and must stay with its volume.
  node-a:
    <<: *node
    hostname: node-a
    volumes: ["store-a:/data"]
    ports: ["127.0.0.1:${WARPBUS_PORT_A:-4222}:4222"]
  node-b:
    <<: *node
    hostname: node-b
    volumes: ["store-b:/data"]
    ports: ["127.0.0.1:${WARPBUS_PORT_B:-4223}:4222"]
  node-c:
    <<: *node
    hostname: node-c
    volumes: ["store-c:/data"]
    ports: ["127.0.0.1:${WARPBUS_PORT_C:-4224}:4222"]

  phold-0:
    <<: *member
    command: --node 0 ${PHOLD_FLAGS:---mode optimistic --end 200}
  phold-1:
    <<: *member
    command: --node 1 ${PHOLD_FLAGS:---mode optimistic --end 200}
  phold-2:
    <<: *member
    command: --node 2 ${PHOLD_FLAGS:---mode optimistic --end 200}

volumes:
  store-a:
  store-b:
  store-c:
