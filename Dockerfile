FROM python:3.13-slim AS build
WORKDIR /source
COPY . .
RUN python -m venv /opt/gridcert \
    && /opt/gridcert/bin/pip install --no-cache-dir --constraint requirements.lock .

FROM python:3.13-slim
RUN useradd --uid 10001 --create-home gridcert && install -d -o gridcert -g gridcert -m 700 /data
COPY --from=build /opt/gridcert /opt/gridcert
ENV PATH=/opt/gridcert/bin:$PATH
USER 10001
EXPOSE 8000 9000 9443 9444 2121 30000-30099
ENV GRIDCERT_HOME=/data GRIDCERT_HOST=0.0.0.0
CMD ["gridcert", "serve"]
