# One image for every role. The base needs only `node` (20 or later) on its PATH: nothing here runs a shell.
ARG BASE_IMAGE=node:22-alpine
FROM ${BASE_IMAGE}
COPY dist/role.cjs dist/gateway.cjs /earshot/
USER 65534:65534
# A role has nothing to save, and as process 1 it would ignore SIGTERM.
STOPSIGNAL SIGKILL
ENTRYPOINT ["node"]
CMD ["/earshot/role.cjs"]
