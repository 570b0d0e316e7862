// Plays the app, with the built library. It accepts all mail that is signed with its secret. With none, it is down.
import { createInbox } from "../../dist/index.js";

export default {
  fetch(request, { SECRET, MARK }) {
    const { pathname } = new URL(request.url);
    if (pathname === "/state") return Response.json({ mark: MARK });
    if (!SECRET) return new Response("Bad gateway", { status: 502 });
    if (pathname !== "/inbound") return new Response(null, { status: 404 });
    return createInbox({ secret: SECRET })
      .mailbox("*", () => {})
      .fetch(request);
  },
};
