# From the top of the checkout: docker build -f deploy/Dockerfile -t relocd .
FROM python:3.11-slim AS build
WORKDIR /source
COPY pyproject.toml README.md requirements.lock ./
COPY config config
COPY relocd relocd
RUN python -m venv /opt/relocd && /opt/relocd/bin/pip install --no-cache-dir -c requirements.lock .

FROM python:3.11-slim
# tini reaps what a replaced worker leaves behind. osmium's wheel needs expat.
RUN apt-get update && apt-get install -y --no-install-recommends tini libexpat1 \
    && rm -rf /var/lib/apt/lists/* \
    && useradd --system --uid 10001 relocd \
    && install -d -o relocd /var/lib/relocd /var/cache/relocd
COPY --from=build /opt/relocd /opt/relocd
ENV PATH=/opt/relocd/bin:$PATH \
    RELOCD_REGION=/region \
    RELOCD_DATA_DIR=/var/lib/relocd \
    RELOCD_CACHE_DIR=/var/cache/relocd \
    NUMBA_CACHE_DIR=/var/cache/relocd/numba
USER 10001
VOLUME ["/var/lib/relocd", "/var/cache/relocd"]
EXPOSE 8470
HEALTHCHECK --interval=15s --start-period=180s CMD ["python", "-c", \
    "import urllib.request; urllib.request.urlopen('http://127.0.0.1:8470/healthz', timeout=5)"]
ENTRYPOINT ["tini", "--", "relocd"]
CMD ["run"]
