import { readWebAsset } from "../../text/web-asset.js";

export interface PageAsset {
  headers: Record<string, string>;
  body: string;
}

const POLICY = [
  "default-src 'none'",
  "script-src 'self'",
  "style-src 'self'",
  "connect-src 'self'",
  "img-src data:",
  "base-uri 'none'",
  "form-action 'none'",
  "frame-ancestors 'none'",
  "require-trusted-types-for 'script'",
].join("; ");

/** Relative addresses, so that the page works under a proxy's prefix too. */
const SHELL = `<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<link rel="icon" href="data:,">
<link rel="stylesheet" href="page.css">
<title>seahop</title>
<script type="module" src="page.js"></script>
</head>
<body><noscript>The fleet page needs JavaScript. Without it, use seahop status.</noscript></body>
</html>
`;

function asset(type: string, body: string): PageAsset {
  const headers = {
    "content-type": `${type}; charset=utf-8`,
    "content-security-policy": POLICY,
    "x-content-type-options": "nosniff",
    "referrer-policy": "no-referrer",
    "cache-control": "no-cache",
  };
  return { headers, body };
}

/** The fleet page's files. They hold no data, so they need no token: the page asks for one and calls the API. */
export function pageAsset(urlPath: string): PageAsset | null {
  if (urlPath === "/") return asset("text/html", SHELL);
  if (urlPath === "/page.js") return asset("text/javascript", readWebAsset("live.js"));
  return urlPath === "/page.css" ? asset("text/css", readWebAsset("style.css")) : null;
}
