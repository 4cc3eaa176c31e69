# Numbered, logged stages for the set-up scripts. The caller sets $log.

# stage TITLE COMMAND...: show the title, send the command's output to the log, stop on failure.
stage() {
  local title=$1 started=$SECONDS status
  shift
  echo "  $title ..."
  echo "==== $title, $(date)" >>"$log"
  # Not "cmd || ...": that would switch off errexit inside the stage.
  set +e
  (set -e && "$@") >>"$log" 2>&1 </dev/null
  status=$?
  set -e
  if [ $status -ne 0 ]; then
    tail -n 25 "$log"
    echo "This stage failed: $title. The whole log is $log"
    echo "Run the same command again to go on from here."
    exit 1
  fi
  echo "    done in $((SECONDS - started)) s"
}
