# From the root of the checkout: docker build -f deploy/Dockerfile -t exdate:0.1.0 .
FROM python:3.11-bookworm AS build
WORKDIR /src
COPY pyproject.toml constraints.txt README.md ./
COPY stream stream
RUN python -m venv /opt/exdate \
    && /opt/exdate/bin/pip install --no-cache-dir --constraint constraints.txt ".[span]"

FROM python:3.11-slim-bookworm
RUN useradd --uid 10001 --no-create-home --home-dir /tmp --shell /usr/sbin/nologin exdate
COPY --from=build /opt/exdate /opt/exdate
ENV PATH=/opt/exdate/bin:$PATH \
    PYTHONUNBUFFERED=1
# A number, so that Kubernetes can check runAsNonRoot.
USER 10001:10001
WORKDIR /tmp
EXPOSE 6066
ENTRYPOINT ["exdate"]
CMD ["worker"]
