ARG NODE_IMAGE=node:22-slim

FROM ${NODE_IMAGE} AS build
WORKDIR /opt/mutexlab
COPY package.json package-lock.json ./
RUN npm ci --ignore-scripts --no-audit --no-fund
COPY . .
RUN npm run build && npm prune --omit=dev --ignore-scripts --no-audit --no-fund
# COPY keeps the modes of a clone, which a strict umask has closed to the user `node`.
RUN chmod -R a+rX package.json dist node_modules

FROM ${NODE_IMAGE}
# A volume that is mounted at /run/mutexlab, for a generated secret, takes this owner and mode.
RUN mkdir -p /run/mutexlab && chown node /run/mutexlab && chmod 700 /run/mutexlab \
    && ln -s /opt/mutexlab/dist/coordinator/cli/main.cjs /usr/local/bin/mutexlab
COPY --from=build /opt/mutexlab/node_modules /opt/mutexlab/node_modules
COPY --from=build /opt/mutexlab/package.json /opt/mutexlab/
COPY --from=build /opt/mutexlab/dist /opt/mutexlab/dist
USER node
WORKDIR /home/node
ENTRYPOINT ["mutexlab"]
CMD ["--help"]
