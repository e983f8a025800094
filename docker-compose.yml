# Gridcert on PostgreSQL, Redis and S3. docs/production.md says what goes into .env; no secret has a default.
name: gridcert

x-gridcert: &gridcert
  build: .
  init: true
  restart: unless-stopped
  env_file: .env # Every setting there reaches the services, except those that are fixed here.
  environment: &environment
    DATABASE_URL: postgres://gridcert:${POSTGRES_PASSWORD:?set it in .env}@postgres:5432/gridcert
    REDIS_URL: redis://:${REDIS_PASSWORD:?set it in .env}@redis:6379/0
    GRIDCERT_S3_URL: http://gridcert:${S3_PASSWORD:?set it in .env}@s3:8333/gridcert
    GRIDCERT_HOME: /data
    GRIDCERT_HOST: 0.0.0.0
    GRIDCERT_PUBLIC_URL: ${GRIDCERT_PUBLIC_URL:?set it in .env}
    GRIDCERT_FTP_PUBLIC_ADDRESS: ${GRIDCERT_FTP_PUBLIC_ADDRESS:?set it in .env}
    GRIDCERT_FTP_PASSIVE_PORTS: 30000-30099
    GRIDCERT_UNTRUSTED_PORT: 9444
    GRIDCERT_READY_FILE: /tmp/ready
  volumes:
    - home:/data # The generated keys, which all services share.
  depends_on:
    prepare: { condition: service_completed_successfully }
  healthcheck:
    test: [CMD, gridcert, health]
    interval: 15s
    start_period: 60s

services:
  prepare:
    <<: *gridcert
    command: [gridcert, prepare]
    restart: "no"
    healthcheck: { disable: true }
    depends_on:
      postgres: { condition: service_healthy }
      redis: { condition: service_healthy }
      s3: { condition: service_healthy }

  web:
    <<: *gridcert
    command: [gridcert, web]
    ports: ["127.0.0.1:8000:8000"] # For the reverse proxy that holds the portal's certificate.
    environment:
      <<: *environment
      # The host, as containers see it. Only here: on a port that is open to all, a stranger can seem to come from it.
      GRIDCERT_TRUSTED_PROXIES: ${NETWORK_PREFIX:-172.29.83}.1 ${GRIDCERT_TRUSTED_PROXIES:-}

  gateway:
    <<: *gridcert
    command: [gridcert, gateway]
    ports: ["9000:9000", "9443:9443", "9444:9444"]

  worker:
    <<: *gridcert
    command: [gridcert, worker]
    stop_grace_period: 2m # It finishes the report that it is signing.

  case-worker:
    <<: *gridcert
    command: [gridcert, worker, --queue, cases]
    stop_grace_period: 30s

  beat:
    <<: *gridcert
    command: [gridcert, beat]

  ftp:
    <<: *gridcert
    command: [gridcert, ftp]
    ports: ["2121:2121", "30000-30099:30000-30099"]

  backup: # `docker compose run --rm backup` writes into a folder of the host.
    <<: *gridcert
    profiles: [tools]
    command: [gridcert, backup]
    working_dir: /backups
    restart: "no"
    healthcheck: { disable: true }
    volumes:
      - home:/data
      - ${BACKUP_FOLDER:-./backups}:/backups
    depends_on:
      backup-folder: { condition: service_completed_successfully }
      postgres: { condition: service_healthy }
      redis: { condition: service_healthy }
      s3: { condition: service_healthy }

  backup-folder: # Docker would leave a new folder to root.
    build: .
    profiles: [tools]
    user: root
    command: [chown, "10001", /backups]
    volumes:
      - ${BACKUP_FOLDER:-./backups}:/backups

  postgres:
    image: postgres:15
    restart: unless-stopped
    environment:
      POSTGRES_USER: gridcert
      POSTGRES_DB: gridcert
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set it in .env}
    volumes:
      - postgres:/var/lib/postgresql/data
    healthcheck:
      test: [CMD, pg_isready, -h, 127.0.0.1, -U, gridcert]
      interval: 5s
      start_period: 60s

  redis: # It has no volume, since nothing in it must survive.
    image: redis:7.2
    restart: unless-stopped
    command: [redis-server, --save, "", --requirepass, "${REDIS_PASSWORD:?set it in .env}"]
    environment:
      REDISCLI_AUTH: ${REDIS_PASSWORD:?set it in .env}
    healthcheck:
      test: [CMD-SHELL, redis-cli ping | grep -q PONG]
      interval: 5s

  s3:
    image: chrislusf/seaweedfs:4.18
    restart: unless-stopped
    stop_grace_period: 1m
    entrypoint:
      - sh
      - -ec
      - |
        if [ -e /data/.minio.sys ]; then
          echo "This volume holds MinIO's files. See 'From MinIO' in docs/production.md." >&2
          exit 1
        fi
        # SeaweedFS confirms a file before it is on the disk, unless the file system makes every write wait.
        chattr +S /data
        exec weed "$$@"
      - sh
    command:
      - server
      - -dir=/data
      - -ip=127.0.0.1 # Its other ports ask for no password.
      - -ip.bind=127.0.0.1
      - -master.peers=none
      - -master.telemetry=false
      - -master.volumeSizeLimitMB=1024
      - -volume.max=0 # As many as the disk holds.
      - -volume.preStopSeconds=0
      - -s3
      - -s3.ip.bind=0.0.0.0
      - -s3.iam=false
      - -s3.port.iceberg=0
    environment:
      AWS_ACCESS_KEY_ID: gridcert
      AWS_SECRET_ACCESS_KEY: ${S3_PASSWORD:?set it in .env}
    volumes:
      - files:/data
    healthcheck:
      test: [CMD, wget, -q, -O, /dev/null, "http://127.0.0.1:8333/healthz"]
      interval: 20s # Also until the first check. For 15 s after it starts, SeaweedFS answers but holds writes up.
      retries: 5

networks:
  default:
    ipam:
      config:
        - subnet: ${NETWORK_PREFIX:-172.29.83}.0/24
          gateway: ${NETWORK_PREFIX:-172.29.83}.1

volumes:
  home:
  postgres:
  files:
