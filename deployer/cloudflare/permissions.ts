/** The permissions of an API token, as the dashboard's form names them. */
export const PERMISSION = {
  workers: "Account > Workers Scripts > Edit, or the newer Workers role Admin",
  zones: "Zone > Zone > Read",
  dns: "Zone > DNS > Read",
  settings: "Zone > Zone Settings > Edit",
  rules: "Zone > Email Routing Rules > Edit",
  storage: "Account > Workers R2 Storage > Edit",
  destinations: "Account > Email Routing Addresses > Read",
  analytics: "Zone > Analytics > Read",
  logs: "Account > Workers Observability > Edit",
  queues: "Account > Queues > Edit",
  sending: "Account > Email Sending > Edit",
} as const;

export const TOKENS_PAGE = "https://dash.cloudflare.com/profile/api-tokens";

/** Cloudflare does not document the last three keys, and drops a wrong one in silence, so a list goes beside the link. */
const FORM_KEYS = {
  workers_scripts: "edit",
  workers_r2: "edit",
  zone: "read",
  dns: "read",
  zone_settings: "edit",
  analytics: "read",
  queues: "edit",
  email_routing_rule: "edit",
  email_routing_address: "read",
  workers_observability: "edit",
};

/** The form for a new token to deploy with, filled in. */
export const TOKEN_FORM = `${TOKENS_PAGE}?${new URLSearchParams({
  permissionGroupKeys: JSON.stringify(Object.entries(FORM_KEYS).map(([key, type]) => ({ key, type }))),
  accountId: "*",
  zoneId: "all",
  name: "Postern",
})}`;
