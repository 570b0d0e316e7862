// Whether mail can be sent, and whether the Worker will hear what became of it.
import { BINDING, SEND_TOKEN } from "../../../core/config/bindings.js";
import { readsEvents, sendingDomains } from "../../../core/config/targets.js";
import { connect, SENDING_TOKEN } from "../../account/connect.js";
import { commandFor, type Deployment } from "../../account/deployment.js";
import { canSend, canSendIfKnown, SET_UP_SENDING } from "../../account/sending/domains.js";
import { planEvents } from "../../account/sending/plan-events.js";
import { type DeployedWorker, secretInUse } from "../../account/worker/deployed-worker.js";
import { PERMISSION } from "../../cloudflare/permissions.js";
import { Plan } from "../../plan/plan.js";
import { checkToken } from "./check-conversations.js";
import { type Finding, fail, ok, warn } from "./report.js";

export async function* checkSending(deployment: Deployment): AsyncGenerator<Finding> {
  const { environment, survey } = deployment;
  const { sending, send_from } = environment.config;
  const [named] = sendingDomains({ send_from });
  if (sending) return yield* checkDomains(deployment, named);
  if (!named) return;
  // The app calls Cloudflare itself. Asking with its token also shows whether that has the permission.
  const sender = await connect(environment, [SENDING_TOKEN]);
  yield await checkToken(sender, SENDING_TOKEN);
  yield findingFor(named, await canSend(sender, survey, named));
}

const findingFor = (domain: string, isSetUp: boolean): Finding =>
  isSetUp ? ok(`Mail can be sent from ${domain}.`) : fail(`${domain} is not set up for sending.`, SET_UP_SENDING);

/** Beside the domain that `send_from` names, a routed one may be meant only for receiving. */
async function* checkDomains(deployment: Deployment, named: string | undefined): AsyncGenerator<Finding> {
  const domains = sendingDomains(deployment.environment.config);
  if (domains.length === 0) yield fail("The Worker has no domain to send from.", "Set send_from, and deploy.");
  for (const domain of domains) {
    const isSetUp = await canSendIfKnown(deployment, domain);
    if (isSetUp === undefined) {
      yield warn(
        `Doctor could not see whether ${domain} is set up for sending.`,
        `Look under Email Sending in the dashboard, or give the token "${PERMISSION.sending}".`,
      );
    } else if (!isSetUp && named && domain !== named) {
      yield warn(
        `${domain} is not set up for sending, so its addresses cannot reply.`,
        `Unless they only receive: ${SET_UP_SENDING}`,
      );
    } else yield findingFor(domain, isSetUp);
  }
}

export function* checkSendToken({ environment }: Deployment, worker: DeployedWorker): Generator<Finding> {
  const token = worker.config.sending && environment.variable(SEND_TOKEN);
  if (!token || secretInUse(worker, [token], BINDING.sendToken)) return;
  yield fail(
    `${SEND_TOKEN} is not the token that the Worker has.`,
    `Set the deployed one, or run ${commandFor(environment, "deploy")} to replace it.`,
  );
}

export async function* checkEvents(deployment: Deployment, { config }: DeployedWorker): AsyncGenerator<Finding> {
  if (!readsEvents(config)) return;
  const plan = new Plan();
  const heard = await planEvents(plan, deployment, config);
  for (const { message, fix } of heard.doubts) yield warn(message, fix);
  if (plan.changes.length > 0) {
    const pending = plan.changes.map(({ action, subject }) => `${action} ${subject}`).join("; ");
    const fix = `Run ${commandFor(deployment.environment, "deploy")}.`;
    yield fail(`Delivery events are not set up as they should be. To do: ${pending}.`, fix);
  } else if (heard.domains.length > 0) {
    yield ok(`The Worker is subscribed to the delivery events of ${heard.domains.join(", ")}.`);
  }
}
