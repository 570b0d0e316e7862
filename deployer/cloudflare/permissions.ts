/** The permissions of an API token, as the dashboard's form names them. */
export const PERMISSION = {
  workers: "Account > Workers Scripts > Edit",
  zones: "Zone > Zone > Read",
  dns: "Zone > DNS > Read",
  settings: "Zone > Zone Settings > Edit",
  rules: "Zone > Email Routing Rules > Edit",
  storage: "Account > Workers R2 Storage > Edit",
  destinations: "Account > Email Routing Addresses > Read",
  sending: "Account > Email Sending > Edit",
} as const;

export const TOKENS_PAGE = "https://dash.cloudflare.com/profile/api-tokens";
