#!/bin/bash
# Starts a Ray cluster on the job's nodes, and runs antpipe on it. If the time runs out, submit it again to go on.
#SBATCH --job-name={{ name }}
#SBATCH --nodes={{ nodes }}
#SBATCH --ntasks-per-node=1
#SBATCH {{ "--cpus-per-task=%d" % cores if cores else "--exclusive" }}
#SBATCH --time={{ time }}
#SBATCH --signal=B:TERM@{{ warning }}
{% for option in options %}
#SBATCH {{ option }}
{% endfor %}
set -euo pipefail
cd {{ folder | quote }}
python={{ python | quote }}
out={{ out | quote }}
export HOME=${HOME:-~}
{% if uri_file %}
# The password of the tracking URI is in this private file, so that this script can be shared.
export {{ uri_variable }}={{ uri_file | quote }}
{% endif %}

# Every node must reach this folder, and nobody else may, since it holds the cluster's token.
private=$(mktemp -d "$PWD/.antpipe-job-$SLURM_JOB_ID.XXXXXX")
trap 'kill $(jobs -p) 2> /dev/null || true; wait; rm -rf "$private"' EXIT
"$python" -c 'import secrets; print(secrets.token_hex(32))' > "$private/token"
# With this file in HOME, Ray's head does not ask cloud metadata addresses where it runs.
echo '{}' > "$private/ray_bootstrap_config.yaml"
export RAY_AUTH_MODE=token RAY_AUTH_TOKEN_PATH="$private/token" RAY_worker_niceness=0
export RAY_USAGE_STATS_ENABLED=0 RAY_USAGE_STATS_REPORT_URL=http://127.0.0.1:9/
export OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 NUMBA_NUM_THREADS=1 XDG_CACHE_HOME="${XDG_CACHE_HOME:-$HOME/.cache}"
export PYTHONUSERBASE="${PYTHONUSERBASE:-$HOME/.local}"

# Jobs may share a node, so each takes a port of its own. Ray would guess a node's address by a route to the internet.
head=$(getent ahostsv4 "$SLURMD_NODENAME" | awk '$1 !~ /^127\./ { print $1; exit }' || true)
head=${head:-$(hostname -I | cut -d ' ' -f 1)}
port=$("$python" -c 'import socket; print(socket.create_server(("", 0)).getsockname()[1])')
cat > "$private/node" <<'NODE'
python=$1 head=$2 port=$3
own=$("$python" -c 'import socket, sys; s = socket.socket(type=socket.SOCK_DGRAM); s.connect((sys.argv[1], 9)); print(s.getsockname()[0])' "$head")
role=(--address="$head:$port")
if [ "$own" = "$head" ]; then
  role=(--head --port="$port" --include-dashboard=false)
else
  until (: > "/dev/tcp/$head/$port") 2> /dev/null; do sleep 1; done
fi
# Ray puts its working folder on the actors' import path, and needs a short path for its sockets.
cd "$HOME"
RAY_TMPDIR=$(mktemp -d /tmp/antpipe.XXXXXX)
export RAY_TMPDIR
trap 'rm -rf "$RAY_TMPDIR"' EXIT
"$python" -P -m ray.scripts.scripts start --block "${role[@]}" --node-ip-address="$own" --num-gpus=0 \
  --num-cpus="${SLURM_CPUS_PER_TASK:-$SLURM_CPUS_ON_NODE}" --object-store-memory=1000000000 \
  --min-worker-port=0 --max-worker-port=0 > /dev/null
NODE
# After sbatch --export=NONE, srun would by itself pass on neither the token nor this HOME.
HOME=$private srun --export=ALL ${SLURM_CPUS_PER_TASK:+--cpus-per-task=$SLURM_CPUS_PER_TASK} bash "$private/node" "$python" "$head" "$port" &
cluster=$!

# The driver joins once Ray's first node is up. The others may come later.
until "$python" -P -m ray.scripts.scripts health-check --address="$head:$port" > /dev/null 2>&1; do
  kill -0 "$cluster" || { echo "Ray did not start." >&2; exit 1; }
  sleep 1
done
if [ -e "$out/plan.json" ]; then
  words=(resume "$out"{{ " " ~ (uri_setting | quote) if uri_setting else "" }})
else
  words=({{ words | map("quote") | join(" ") }})
fi
"$python" -P -m pipeline "${words[@]}" executor=ray "executor.address=$head:$port" &
driver=$!
# Slurm signals only this script. antpipe then keeps what is done, and writes its tables, while Ray is still up.
trap 'kill -TERM "$driver"' TERM
code=0
wait "$driver" || code=$?
if kill -0 "$driver" 2> /dev/null; then
  code=0
  wait "$driver" || code=$?
fi
exit "$code"
