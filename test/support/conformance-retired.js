/** The tests of http-cache-tests 0.4.5 that are not scored. Each pattern is over a whole id. */
export const RETIRED = [
  // Later versions of the suite expect the opposite, as RFC 9111 §5.1 does.
  /^age-parse-(nonnumeric|negative|float|prefix-twoline|dup-0|dup-0-twoline|dup-old)$/,
  // Later versions report these and do not score them. RFC 9111 §3.2 and §5.1 decide them here.
  /^age-parse-(parameter|numeric-parameter)$/,
  /^304-etag-update-response-(Content-(Encoding|Location|MD5|Range|Security-Policy|Type)|ETag|Expires|Public-Key-Pins|X-Frame-Options|X-XSS-Protection)$/,
  // Later versions no longer have these.
  /^freshness-max-age-ignore-quoted-all(-rev)?$/,
  // Written for a proxy, which answers a closed connection with a 5xx. fetch rejects. stale.test.js proves the rule.
  /^stale-close-.*$/,
  // Browsers hide these headers from scripts.
  /^(headers-store|304-etag-update-response)-(Set-Cookie2?|Clear-Site-Data)$/,
];
