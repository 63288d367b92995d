FROM python:3.12-slim AS build
COPY . /source
RUN python -m venv /opt/atlas && /opt/atlas/bin/pip install --no-cache-dir "/source[auth,dask]"

FROM python:3.12-slim
COPY --from=build /opt/atlas /opt/atlas
RUN useradd --create-home --uid 1000 atlas && install -d -o atlas -g atlas -m 700 /data
ENV PATH=/opt/atlas/bin:$PATH LATENT_ATLAS_HOME=/data STREAMLIT_SERVER_HEADLESS=true STREAMLIT_BROWSER_SERVER_ADDRESS=localhost
USER atlas
WORKDIR /home/atlas
VOLUME /data
EXPOSE 8501
HEALTHCHECK --interval=30s --timeout=10s --start-period=60s \
    CMD ["python", "-c", "import http.client as h, sys; c = h.HTTPConnection('127.0.0.1', 8501); c.request('GET', '/_stcore/health'); sys.exit(c.getresponse().status != 200)"]
CMD ["latent-atlas", "serve", "--host", "0.0.0.0", "--port", "8501"]
