import { memberOf } from '../../core/json/value.ts'
import { truncate } from '../../core/wording.ts'
import { TEMPLATE_SUFFIX } from '../../script/keys.ts'
import type { Operation } from '../operations.ts'
import { singular, wordsOf } from './names.ts'

const MAX_TITLE_LENGTH = 80
/** A name from code, such as `getOrder`, `orders_list` or `orders/list`. */
const IDENTIFIER = /^(?=.*(?:[a-z][A-Z]|[a-zA-Z][_/][a-zA-Z]))[\w./-]+$/

/** The summary, else the operation's id in words, else the first sentence of its description. */
export function titleOf(operation: Operation): string {
  const text = (key: string): string =>
    String(memberOf(operation.node.value, key) ?? '')
      .replace(/\s+/g, ' ')
      .trim()
      .replace(/\.$/, '')
  const summary = text('summary')
  const written =
    (IDENTIFIER.test(summary) ? inWords(summary) : summary) ||
    inWords(text('operationId')) ||
    text('description').replace(/\. .*/, '')
  return written ? notATemplate(truncate(written, MAX_TITLE_LENGTH), operation) : signatureOf(operation)
}

/** Such as `GET /orders/{id}`. */
export function signatureOf(operation: Operation): string {
  return notATemplate(`${operation.method} ${operation.path}`, operation)
}

function notATemplate(title: string, { method }: Operation): string {
  return title.endsWith(TEMPLATE_SUFFIX) ? `${title} (${method})` : title
}

/** NestJS names an operation after its class and method, as in `OrdersController_update`. Springfox adds `UsingPUT`. */
function inWords(id: string): string {
  const [, owner = '', action = id] = /^(\w*)Controller[_.](.+)$/.exec(id) ?? []
  const words = wordsOf(action.replace(/Using[A-Z]+(?:_\d+)?$/, ''))
  const nouns = wordsOf(owner).join(' ')
  const isAboutMany = /^(?:list|search|(?:find|get) (?:all|many))$/.test(words.join(' '))
  const isAboutOne = /^(?:create|add|get|read|update|replace|patch|remove|delete|(?:find|get) one)$/.test(
    words.join(' '),
  )
  if (nouns && (isAboutMany || isAboutOne)) words.push(isAboutMany ? nouns : singular(nouns))
  return words.join(' ').replace(/^./u, (first) => first.toUpperCase())
}
