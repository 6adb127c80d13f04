# One image for every role. The base needs only `node` (20 or later) on its PATH: nothing here runs a shell.
ARG BASE_IMAGE=node:22-alpine
FROM ${BASE_IMAGE}
COPY dist/role.cjs dist/gateway.cjs /earshot/
USER 65534:65534
# Nothing in a container needs saving.
STOPSIGNAL SIGKILL
ENTRYPOINT ["node"]
CMD ["/earshot/role.cjs"]
