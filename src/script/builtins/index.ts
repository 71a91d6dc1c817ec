import { definePlugin } from '../../core/plugin.ts'
import { binaryAssertion, jsonAssertion, snapshot, textAssertion } from './assertions/body.ts'
import { anyOf, bound, equal, expression, not } from './assertions/logic.ts'
import { jsonPath, match, xpath } from './assertions/patterns.ts'
import { cookiesAssertion, headers, status } from './assertions/response.ts'
import { schemaAssertion } from './assertions/schema.ts'
import { aws } from './auth/aws.ts'
import { cas } from './auth/cas.ts'
import { apiKey, basic, bearer } from './auth/credentials.ts'
import { digest } from './auth/digest.ts'
import { oauth2 } from './auth/oauth2.ts'
import { hrefs, links } from './binders/links.ts'
import { bindBinary, bindCookies, bindEvents, bindHeaders, bindJson, bindText } from './binders/response.ts'
import { bindExpression, bindJsonPath, bindPattern, bindXPath } from './binders/values.ts'
import { multipart } from './bodies/multipart.ts'
import { binaryBody, form, graphql, jsonBody, textBody } from './bodies/simple.ts'
import { FUNCTIONS } from './functions.ts'

export const BUILT_IN_KEYS = {
  assertions: {
    status,
    json: jsonAssertion,
    text: textAssertion,
    binary: binaryAssertion,
    headers,
    cookies: cookiesAssertion,
    bound,
    equal,
    schema: schemaAssertion,
    match,
    jsonPath,
    xpath,
    snapshot,
    not,
    anyOf,
    javascript: expression,
    groovy: expression,
  },
  binders: {
    json: bindJson,
    text: bindText,
    binary: bindBinary,
    events: bindEvents,
    headers: bindHeaders,
    cookies: bindCookies,
    pattern: bindPattern,
    javascript: bindExpression,
    groovy: bindExpression,
    jsonPath: bindJsonPath,
    xpath: bindXPath,
    links,
    link: links,
    hrefs,
    href: hrefs,
  },
  bodies: { json: jsonBody, text: textBody, binary: binaryBody, form, multipart, graphql },
  auth: { basic, digest, bearer, apiKey, oauth2, oauth: oauth2, cas, aws },
  functions: FUNCTIONS,
}

export const builtIns = definePlugin({ ...BUILT_IN_KEYS, keepSpelling: true })
