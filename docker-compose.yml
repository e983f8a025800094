# Gridcert on PostgreSQL, Redis and S3. docs/production.md says what goes into .env; no secret has a default.
name: gridcert

x-gridcert: &gridcert
  build: .
  init: true
  restart: unless-stopped
  environment:
    DATABASE_URL: postgres://gridcert:${POSTGRES_PASSWORD:?set it in .env}@postgres:5432/gridcert
    REDIS_URL: redis://:${REDIS_PASSWORD:?set it in .env}@redis:6379/0
    GRIDCERT_S3_URL: http://gridcert:${S3_PASSWORD:?set it in .env}@s3:9000/gridcert
    GRIDCERT_HOME: /data
    GRIDCERT_HOST: 0.0.0.0
    GRIDCERT_PUBLIC_URL: ${GRIDCERT_PUBLIC_URL:?set it in .env}
    GRIDCERT_FTP_PUBLIC_ADDRESS: ${GRIDCERT_FTP_PUBLIC_ADDRESS:?set it in .env}
    GRIDCERT_FTP_PASSIVE_PORTS: 30000-30099
    GRIDCERT_READY_FILE: /tmp/ready
    GRIDCERT_METRICS_TOKEN: ${GRIDCERT_METRICS_TOKEN:-}
    GRIDCERT_TRUSTED_PROXIES: ${GRIDCERT_TRUSTED_PROXIES:-}
    GRIDCERT_TLS_CERTIFICATE: ${GRIDCERT_TLS_CERTIFICATE:-}
    GRIDCERT_TLS_KEY: ${GRIDCERT_TLS_KEY:-}
    GRIDCERT_WS_URL: ${GRIDCERT_WS_URL:-}
    GRIDCERT_WSS_URL: ${GRIDCERT_WSS_URL:-}
    GRIDCERT_LOG_LEVEL: ${GRIDCERT_LOG_LEVEL:-WARNING}
    GRIDCERT_MAIL_FROM: ${GRIDCERT_MAIL_FROM:-}
    EMAIL_URL: ${EMAIL_URL:-}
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

  gateway:
    <<: *gridcert
    command: [gridcert, gateway]
    ports: ["9000:9000", "9443:9443"]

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

  postgres:
    image: postgres:15
    restart: unless-stopped
    command: [postgres, -c, max_connections=300]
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
    image: minio/minio:RELEASE.2025-01-20T14-49-07Z
    restart: unless-stopped
    command: [server, /data]
    environment:
      MINIO_ROOT_USER: gridcert
      MINIO_ROOT_PASSWORD: ${S3_PASSWORD:?set it in .env}
      MINIO_BROWSER: "off"
      MINIO_UPDATE: "off"
    volumes:
      - files:/data
    healthcheck:
      test: [CMD, mc, ready, local]
      interval: 5s
      start_period: 60s

volumes:
  home:
  postgres:
  files:
