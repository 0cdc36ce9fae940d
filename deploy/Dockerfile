# From the repository's root: docker build -f deploy/Dockerfile -t pcad-stream:0.4.0 .
FROM python:3.12.11-slim-bookworm AS build
COPY deploy/requirements.txt pyproject.toml README.md /src/
COPY pcad_stream /src/pcad_stream
COPY trainer /src/trainer
RUN python -m venv --without-pip /opt/pcad \
    && pip --python /opt/pcad/bin/python install --no-cache-dir --require-hashes -r /src/requirements.txt \
    && pip --python /opt/pcad/bin/python install --no-cache-dir --no-deps /src
RUN /opt/pcad/bin/python -m pcad_stream.precompile /opt/pcad/compiled && chmod -R a+rX /opt/pcad/compiled

FROM python:3.12.11-slim-bookworm
COPY --from=build /opt/pcad /opt/pcad
ENV PATH=/opt/pcad/bin:$PATH \
    NUMBA_CACHE_DIR=/tmp/numba \
    PCAD_COMPILED_DIR=/opt/pcad/compiled \
    PCAD_METRICS_HOST=0.0.0.0 \
    PCAD_METRICS_PORT=9464
USER 65532:65532
EXPOSE 9464
CMD ["pcad", "worker"]
