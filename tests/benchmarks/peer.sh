#!/usr/bin/env bash
# Runs the published ezrules package on 127.0.0.1:8890 as a black box to measure against, until interrupted.
# Needs Python 3.12 (PEER_PYTHON), and PostgreSQL with trust authentication and Redis on this machine.
# Its database pool is enlarged and its Celery worker is left off: both favour it.
set -euo pipefail
home=${PEER_HOME:-${TMPDIR:-/tmp}/precedent-peer}
[ -x "$home/bin/ezrules" ] || { "${PEER_PYTHON:-python3.12}" -m venv "$home" && "$home/bin/pip" install -q ezrules==1.29.4; }
cd "$home"
export EZRULES_DB_ENDPOINT=postgresql+psycopg2://postgres@127.0.0.1:5432/precedent_peer
export EZRULES_APP_SECRET=benchmark-only EZRULES_CELERY_BROKER_URL=redis://127.0.0.1:6379/9 EZRULES_DB_POOL_SIZE=30
psql -q -h 127.0.0.1 -U postgres -c 'drop database if exists precedent_peer with (force)' -c 'create database precedent_peer'
bin/python -c 'import ezrules.models.backend_core; from ezrules.models.database import Base, engine; Base.metadata.create_all(engine)'
bin/ezrules bootstrap-org --name peer --admin-email peer@example.com --admin-password c0rrect-Horse-battery 2>/dev/null
exec bin/uvicorn ezrules.backend.api_v2.main:app --host 127.0.0.1 --port 8890 --workers 2 --no-access-log
