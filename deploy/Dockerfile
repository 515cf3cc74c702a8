# From the root of a checkout: docker build -f deploy/Dockerfile -t whatsapp-mcp .
FROM node:24-bookworm-slim AS build
WORKDIR /app
COPY package.json package-lock.json ./
RUN npm ci --include=dev --ignore-scripts
COPY tsconfig.json LICENSE ./
COPY scripts scripts
COPY src src
COPY runbooks runbooks
RUN npm run build && npm prune --omit=dev --ignore-scripts

FROM node:24-bookworm-slim
WORKDIR /app
COPY --from=build /app/package.json /app/LICENSE ./
COPY --from=build /app/node_modules node_modules
COPY --from=build /app/dist dist
COPY --from=build /app/runbooks runbooks
RUN chmod +x dist/cli.js && ln -s /app/dist/cli.js /usr/local/bin/whatsapp-mcp \
  && install -d -o node -g node -m 700 /var/lib/whatsapp-mcp
ENV NODE_ENV=production WHATSAPP_MCP_DATA_DIR=/var/lib/whatsapp-mcp
USER node
VOLUME /var/lib/whatsapp-mcp
EXPOSE 3000
HEALTHCHECK CMD ["node", "-e", "fetch('http://127.0.0.1:3000/readyz').then((r) => process.exit(r.ok ? 0 : 1), () => process.exit(1))"]
ENTRYPOINT ["whatsapp-mcp"]
CMD ["serve", "--host", "0.0.0.0", "--port", "3000"]
