// All that a run tries, in order: a claim, the step that tries it, and the steps that must have held before it.
import * as mail from "./mail-steps.js";
import * as story from "./story.js";
import * as worker from "./worker-steps.js";

export const STEPS = [
  ["init writes a project, and a Worker can play its app.", story.init],
  ["deploy makes the Worker, its store, its rule and its queue.", story.deploy, story.init],
  // These need no mail, so the new rule has time to start working.
  ["A second deploy changes nothing, and the app answers its probe.", story.deployAgain, story.deploy],
  ["The rehearsal runs at start-up, within the time allowed.", worker.startUp],
  ["After a rollback, a secret is inherited from the newest upload alone.", worker.inheritance],
  ["A tail shows what the Worker does.", worker.tail, story.deploy],
  ["A new tail starts to work within 12 seconds.", worker.tailDelay, worker.tail],

  ["Mail to a +tag of the routed address reaches the app.", mail.firstMail, story.deploy],
  ["The first message fits the free plan's 10 ms of CPU.", worker.firstMessageCpu, mail.firstMail, worker.tail],
  ["Cloudflare's headers give every field of mail.auth.", mail.headers, mail.firstMail],
  ["The author's signature still proves the sender.", mail.signature, mail.firstMail],
  ["Cloudflare's seal proves the sender by itself.", mail.seal, mail.firstMail],
  ["With verify = true, the Worker proves the sender.", mail.verifyInWorker, mail.firstMail],
  ["With offload, a message of 4 MiB arrives whole.", mail.offload, mail.firstMail],
  ["With offload, that message fits the free plan's 10 ms of CPU.", worker.offloadCpu, mail.offload, worker.tail],
  ["A listener gets pulled mail.", mail.listener, mail.firstMail],
  ["Email Sending reports the real Message-ID, and keeps a reply's headers.", mail.sending, mail.firstMail],
  ["The Worker sends mail, and records its real Message-ID.", mail.sendingBinding, mail.firstMail],
  ["A delivery event finds the record of its message.", mail.deliveryEvent, mail.firstMail],
  ["A rejection bounces, and the sender reads its reason.", mail.rejection, mail.deliveryEvent],

  ["doctor --send follows a message to the app.", story.doctor, mail.firstMail],
  ["logs shows mail as it comes.", story.followLog, mail.firstMail],
  ["Mail is kept while the app is down.", story.outage, mail.firstMail],
  ["A throw defers: the sender is told to try again.", mail.throwing, story.outage, mail.deliveryEvent],
  ["mail trace finds a message in routing's analytics.", story.trace, story.outage],
  ["rollback undoes a bad deploy, and the kept mail is delivered.", story.rollBack, story.outage],
  ["logs --since reads the stored log.", story.readStoredLog, story.outage],
  ["Secrets are rotated after a rollback, and mail still arrives.", story.rotate, story.rollBack],
  ["destroy removes the Worker, its rule, its queue and its subscription.", worker.destroy, story.deploy],
];

/** What is unconfirmed, and that no run can try. */
export const OUT_OF_REACH: [claim: string, why: string][] = [
  ["The free plan gives the offload object enough CPU.", "That plan cannot send the run's mail."],
  ["Mail of 25 MiB is offloaded as cheaply.", "Email Sending takes only 5 MiB."],
  ["Mail from other providers, and mail that Gmail forwards, has the same headers.", "All mail came from Cloudflare."],
  ["Cloudflare escapes what it repeats of the sender's words.", "That takes a mail server of one's own."],
  ["A sender is answered rightly when only one of several recipients fails.", "Email Sending may split such mail."],
  ["forward and copy_to reach a person.", "A person must verify the address."],
  ["A subdomain can be routed beside another provider's MX.", "The run refuses a zone that carries mail."],
  ["The link from init fills in every permission of a token.", "That takes a browser."],
  ["dev --tunnel works with the real cloudflared.", "The run starts no tunnel, which would expose this computer."],
  ["The workflow for GitHub Actions deploys.", "That takes a repository on GitHub."],
];
