FROM python:3.11.13-slim-bookworm AS build
WORKDIR /src
RUN python -m venv /opt/stackwatt
COPY requirements/run.txt requirements/run.txt
RUN /opt/stackwatt/bin/pip install --no-cache-dir --requirement requirements/run.txt
COPY pyproject.toml README.md ./
COPY schedules schedules
COPY adapters adapters
COPY service service
RUN /opt/stackwatt/bin/pip install --no-cache-dir --no-deps .

FROM python:3.11.13-slim-bookworm
RUN useradd --uid 10001 --no-create-home --shell /usr/sbin/nologin stackwatt \
    && install --directory --owner stackwatt /var/lib/stackwatt
COPY --from=build /opt/stackwatt /opt/stackwatt
ENV PATH="/opt/stackwatt/bin:$PATH"
USER 10001
WORKDIR /var/lib/stackwatt
VOLUME /var/lib/stackwatt
EXPOSE 8080
HEALTHCHECK --interval=30s --timeout=5s --start-period=60s \
    CMD ["python", "-c", "import urllib.request; urllib.request.urlopen('http://127.0.0.1:8080/healthz', timeout=4)"]
ENTRYPOINT ["stackwatt"]
CMD ["serve", "--config", "/etc/stackwatt/site.toml", \
     "--set", "service.host=0.0.0.0", "--set", "service.port=8080", "--set", "service.state_dir=/var/lib/stackwatt"]
