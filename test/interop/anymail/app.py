"""A Django app with Anymail's inbound webhooks and nothing of Postern's."""

import os
from base64 import b64encode
from email.utils import parseaddr
from wsgiref.simple_server import make_server

from django.conf import settings
from django.core.wsgi import get_wsgi_application
from django.http import JsonResponse
from django.urls import include, path

settings.configure(
    ALLOWED_HOSTS=["127.0.0.1"],
    ANYMAIL={key: os.environ[key] for key in ("WEBHOOK_SECRET", "MAILGUN_WEBHOOK_SIGNING_KEY")},
    INSTALLED_APPS=["anymail"],
    ROOT_URLCONF=__name__,
    SECRET_KEY="only for tests",
)
application = get_wsgi_application()

from anymail.signals import inbound  # noqa: E402 (needs the settings)

received = []


def text_of(file):
    if file.get_content_maintype() == "message":
        return file.get_payload(0).text
    return file.get_content_text() if file.get_content_maintype() == "text" else None


def describe(file):
    return {
        "text": text_of(file),
        "name": file.get_filename(),
        "type": file.get_content_type(),
        "contentId": file["Content-ID"],
        "content": b64encode(file.get_content_bytes()).decode(),
    }


def record(event, **_):
    message = event.message
    received.append(
        {
            "messageId": message["Message-ID"],
            "sender": message.envelope_sender,
            "recipients": [message.envelope_recipient],
            "from": parseaddr(message["From"]),
            "subject": message.subject,
            "text": message.text,
            "html": message.html,
            "reply": message.stripped_text,
            "files": [describe(file) for file in [*message.inline_attachments.values(), *message.attachments]],
        }
    )


inbound.connect(record)
urlpatterns = [
    path("anymail/", include("anymail.urls")),
    path("received", lambda _: JsonResponse(received, safe=False)),
]

server = make_server("127.0.0.1", 0, application)
print(f"Listening on http://127.0.0.1:{server.server_port}", flush=True)
server.serve_forever()
