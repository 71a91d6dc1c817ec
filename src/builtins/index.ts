import { definePlugin } from '../script/plugin.ts'
import { binary } from './assertions/binary.ts'
import { bound } from './assertions/bound.ts'
import { equal } from './assertions/equal.ts'
import { expression } from './assertions/expression.ts'
import { headers } from './assertions/headers.ts'
import { json } from './assertions/json.ts'
import { anyOf, not } from './assertions/logic.ts'
import { match } from './assertions/match.ts'
import { jsonPath, xpath } from './assertions/paths.ts'
import { schema } from './assertions/schema.ts'
import { snapshot } from './assertions/snapshot.ts'
import { status } from './assertions/status.ts'
import { text } from './assertions/text.ts'
import { basic } from './auth/basic.ts'
import { cas } from './auth/cas.ts'
import { oauth2 } from './auth/oauth2.ts'
import { apiKey, bearer } from './auth/tokens.ts'
import * as bindBody from './binders/body.ts'
import { cookies } from './binders/cookies.ts'
import { expression as bindExpression } from './binders/expression.ts'
import { headers as bindHeaders } from './binders/headers.ts'
import { jsonPath as bindJsonPath } from './binders/json-path.ts'
import { hrefs, links } from './binders/links.ts'
import { pattern } from './binders/pattern.ts'
import { xpath as bindXPath } from './binders/xpath.ts'
import { form } from './bodies/form.ts'
import { graphql } from './bodies/graphql.ts'
import { multipart } from './bodies/multipart.ts'
import * as plainBodies from './bodies/plain.ts'
import * as dates from './functions/dates.ts'
import * as texts from './functions/texts.ts'

export const BUILT_IN_KEYS = {
  assertions: {
    status,
    json,
    text,
    binary,
    headers,
    bound,
    equal,
    schema,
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
    ...bindBody,
    headers: bindHeaders,
    cookies,
    pattern,
    javascript: bindExpression,
    groovy: bindExpression,
    jsonPath: bindJsonPath,
    xpath: bindXPath,
    links,
    link: links,
    hrefs,
    href: hrefs,
  },
  bodies: { ...plainBodies, form, multipart, graphql },
  auth: { basic, bearer, apiKey, oauth2, oauth: oauth2, cas },
  functions: { ...dates, ...texts },
}

export const builtIns = definePlugin({ ...BUILT_IN_KEYS, keepSpelling: true })
