import type { Context } from '../../script/plugin.ts'
import { ScriptError } from '../../source/errors.ts'
import { toText } from '../../source/json-text.ts'
import { isObject, type Json, type JsonObject, memberOf, toList, valueAt } from '../../source/json.ts'
import { compilePattern } from '../../source/pattern.ts'
import { described, filledText, listOf, mapOf, named, oneOf, read, text } from '../../source/shape.ts'
import { didYouMean } from '../../source/suggestions.ts'
import { listed, preview, quote } from '../../source/wording.ts'
import { expandPattern } from '../content.ts'
import { type BuiltIn, builtIn, companion } from '../key.ts'
import { bindEach } from '../parts.ts'
import { source, sourceValue } from '../selection.ts'

const selector = named('a relation, or members with their patterns', oneOf(filledText, mapOf(text, 1)))
const takes = named(
  'a relation, a list of them, or variables with their selectors',
  oneOf(filledText, listOf(filledText, 1), mapOf(selector, 1)),
)

interface Link {
  readonly relation: string
  readonly members: JsonObject
}

function linkBinder(what: string, pick: (link: JsonObject) => Json): BuiltIn<void> {
  return builtIn({
    about: `Binds ${what} from a "links" list, HAL "_links" or Collection+JSON, by relation.`,
    takes,
    beside: { from: source, prefix: described('Goes before relative URLs.', text) },
    run(argument, context) {
      const given = read(takes, typeof argument === 'string' ? context.expand(argument) : argument)
      const selectors =
        typeof given === 'string' || Array.isArray(given)
          ? Object.fromEntries(toList(given).map((relation) => [relation, relation]))
          : given
      bindEach(context, selectors, (wanted) => pick(withPrefix(findLink(wanted, context), context)))
    },
  })
}

export const links = linkBinder('link objects', (link) => link)
export const hrefs = linkBinder('the URLs of links', (link) => {
  if (typeof link.href === 'string') return link.href
  throw new ScriptError(`The link ${preview(link)} has no "href".`)
})

function findLink(wanted: string | Record<string, string>, context: Context): JsonObject {
  const document = sourceValue(context)
  const all = linksIn(document)
  if (all.length === 0) throw new ScriptError(`There are no links in ${preview(document)}.`)
  const relations = [...new Set(all.map(({ relation }) => relation))]
  const there = `The relations are ${listed(relations.map(quote))}.`
  if (typeof wanted === 'string') {
    const name = context.expandText(wanted)
    const link = all.find(({ relation }) => relation === name)
    if (link) return link.members
    throw new ScriptError(`No link has the relation ${quote(name)}. ${there}${didYouMean(name, relations)}`)
  }
  const link = all.find(({ relation, members }) =>
    Object.entries(wanted).every(([key, pattern]) => {
      const value = key === 'rel' ? relation : memberOf(members, key)
      if (value === undefined) return false
      return (
        toText(value) === context.expandText(pattern) ||
        compilePattern(expandPattern(pattern, context), 'whole').test(toText(value))
      )
    }),
  )
  if (link) return link.members
  throw new ScriptError(`No link fits ${preview(wanted)}. ${there}`)
}

function linksIn(document: Json): Link[] {
  const lists = [document, memberOf(document, 'links'), valueAt(document, ['collection', 'links'])]
  const entries = lists.flatMap((list) => (Array.isArray(list) ? list.filter(isObject) : []))
  const maps = [memberOf(document, '_links'), memberOf(document, 'links')].filter(isObject)
  return [
    ...entries.flatMap((members) =>
      typeof members.rel === 'string' ? [{ relation: members.rel, members }] : [],
    ),
    ...maps.flatMap(Object.entries<Json>).flatMap(([relation, entry]) =>
      toList(typeof entry === 'string' ? { href: entry } : entry)
        .filter(isObject)
        .map((members) => ({ relation, members })),
    ),
  ]
}

function withPrefix(link: JsonObject, context: Context): JsonObject {
  const prefix = companion(context, 'prefix', text) ?? context.variables.get('unravl.hrefs.prefix')
  const { href } = link
  if (typeof prefix !== 'string' || typeof href !== 'string' || /^[a-z][\w+.-]*:\/\//i.test(href)) return link
  return {
    ...link,
    href: prefix.endsWith('/') && href.startsWith('/') ? prefix + href.slice(1) : prefix + href,
  }
}
