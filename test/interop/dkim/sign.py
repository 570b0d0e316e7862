"""Signs or seals messages with dkimpy. Reads a JSON list of jobs, and writes a list of messages in base64."""
import base64
import json
import sys

import dkim


def signed(job):
    message, key, selector = base64.b64decode(job["message"]), job["key"].encode(), job["selector"].encode()
    if "sealer" in job:
        headers = dkim.arc_sign(message, selector, job["sealer"].encode(), key, b"mx.cloudflare.net")
        return b"".join(headers) + message
    forms = tuple(job["forms"].encode().split(b"/"))
    options = dict(canonicalize=forms, signature_algorithm=job["algorithm"].encode(), length=job.get("length", False))
    return dkim.sign(message, selector, b"example.com", key, **options) + message


json.dump([base64.b64encode(signed(job)).decode() for job in json.load(sys.stdin)], sys.stdout)
