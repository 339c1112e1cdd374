# Build from the repository's root: docker build -f deploy/Dockerfile -t sensorfront .
FROM python:3.11-slim-bookworm

# tini reaps what a wrapped command leaves behind. KubeRay's probes may call wget. rasterio's wheel
# needs the system's expat.
# hadolint ignore=DL3008
RUN apt-get update \
 && apt-get install --yes --no-install-recommends libexpat1 tini wget \
 && rm -rf /var/lib/apt/lists/* \
 && useradd --create-home --uid 10001 sensorfront \
 && install --directory --owner sensorfront --group sensorfront /runs

# KubeRay needs the dashboard and the job API of ray[default]. constraints.txt pins the versions.
COPY . /usr/src/sensorfront
# hadolint ignore=DL3013
RUN pip install --no-cache-dir --constraint /usr/src/sensorfront/constraints.txt \
    /usr/src/sensorfront "ray[default]"

# Kernels are compiled for the processor at hand, so their cache is filled at run time.
ENV NUMBA_CACHE_DIR=/tmp/numba RAY_USAGE_STATS_ENABLED=0

# A number, so that Kubernetes can tell that it is not root.
USER 10001:10001
WORKDIR /runs
ENTRYPOINT ["tini", "--", "sensorfront"]
CMD ["--help"]
