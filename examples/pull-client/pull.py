import hashlib, json, os, urllib.error, urllib.request

def call(path, body=None):
    headers = {"Authorization": "Bearer " + os.environ["POSTERN_PULL_TOKEN"], "User-Agent": "pull.py"}
    data = None if body is None else json.dumps(body).encode()
    request = urllib.request.Request(os.environ["POSTERN_URL"] + "/pull/" + path, data, headers)
    return urllib.request.urlopen(request, timeout=30)

def drain(mailbox):
    """Gives each due message to mailbox(notice, raw), which returns a reason to reject it, or None."""
    while notices := json.load(call("lease?limit=1", {}))["messages"]:
        notice = notices[0]
        try:
            response = call(f"messages/{notice['id']}/{notice['lease']}")
            raw = response.read()
            if hashlib.sha256(raw).hexdigest() != response.headers["X-Postern-SHA256"]:
                verdict = {"verdict": "error", "reason": "The download was damaged."}
            elif reason := mailbox(notice, raw):
                verdict = {"verdict": "reject", "reason": reason}
            else:
                verdict = {"verdict": "accept"}
            call("verdict", {"id": notice["id"], "lease": notice["lease"], **verdict})
        except urllib.error.HTTPError as error:
            if error.code != 410:  # With 410 the lease is over, and the message will come again.
                raise
