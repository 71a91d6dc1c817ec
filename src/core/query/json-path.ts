import type * as JsonP3 from 'json-p3'
import { formatPath, isContainer, isObject, type Json, type Path, valueAt } from '../json/value.ts'
import { describeContents, didYouMean, didYouMeanPath, nearest } from '../wording.ts'
import { bindQuery, compileJsonPath, loadJsonP3 } from './json-path-syntax.ts'

type Node = JsonP3.JSONPathNode
type Selector = JsonP3.jsonpath.JSONPathSelector

export interface Selection {
  /** Whether the path can find one value at most, as `$.a[0]` can and `$.a[*]` cannot. */
  readonly isSingular: boolean
  readonly values: Json[]
  readonly locations: Path[]
  /** Describes the first element that lacks the rest of the path, such as an item with no price in `$[*].price`. */
  readonly gap?: string | undefined
  /** Why there are no values, if there are none. */
  readonly stop?: Stop
}

/** The segment at which a path ran out of values. */
interface Stop {
  /** Describes the value that lacks the next name or index, if only names and indexes lead to it. */
  readonly deadEnd: string | undefined
  /** Describes why the path never reached anything that could contain what it looks for. */
  readonly missingParent: string | undefined
  /** It looks for a name, and the object has a similar one. */
  readonly isLikelyTypo: boolean
  /** It is a wildcard, and had only empty arrays to look in. */
  readonly isAllOfEmptyArray: boolean
}

/** Evaluates one segment at a time, since the result alone does not show what was passed over. */
export function select(path: string, document: Json): Selection {
  const { WildcardSelector } = loadJsonP3().jsonpath.selectors
  const query = compileJsonPath(path)
  const isSingular = query.singularQuery()
  const valueOf = ({ location }: Node): Json => valueAt(document, location) ?? null
  const describe = (node: Node, selector: Selector): string =>
    describeContents(formatPath(node.location), valueOf(node), keyOf(selector) ?? '')
  // The path may have a wrapper that the document lacks, as in `$.data.id` for `$.id`.
  const suggestElsewhere = (node: Node, selector: Selector): string => {
    const [key = '', last = ''] = [selector, query.segments.at(-1)?.selectors[0] ?? selector].map(keyOf)
    const parent = valueOf(node)
    const hasSuggestion =
      didYouMean(String(key), isObject(parent) ? Object.keys(parent) : []) || didYouMeanPath('', parent, key)
    return hasSuggestion ? '' : didYouMeanPath('$', document, last)
  }

  let nodes = [bindQuery(query, document)]
  let gap: string | undefined
  let isDefinite = true
  // What `..` finds is of all kinds, so nothing is expected of it until a wildcard or a filter picks elements.
  let isSearching = false
  for (const [index, segment] of query.segments.entries()) {
    const { selectors } = segment
    const descends = String(segment).startsWith('..')
    const hasOnlyKeys = selectors.every((each) => keyOf(each) !== undefined)
    isDefinite &&= !descends && hasOnlyKeys && selectors.length === 1
    isSearching = descends || (isSearching && hasOnlyKeys)

    const found: Node[] = []
    if (descends) for (const node of segment.lazyResolve(nodes)) found.push(node)
    else {
      for (const node of nodes) {
        for (const selector of selectors) {
          const before = found.length
          for (const child of selector.lazyResolve(node)) found.push(child)
          if (found.length > before || isSearching || gap !== undefined) continue
          if (keyOf(selector) !== undefined || !appliesTo(selector, valueOf(node)))
            gap = describe(node, selector)
        }
      }
    }

    const [[node], [selector]] = [nodes, selectors]
    if (found.length === 0 && node && selector) {
      const parents = nodes.map(valueOf)
      const isParentMissing =
        (hasOnlyKeys && index < query.segments.length - 1) ||
        !parents.some((parent) =>
          descends ? isContainer(parent) : selectors.some((each) => appliesTo(each, parent)),
        )
      const reason = (): string =>
        descends && isContainer(parents[0]) ? `${String(segment)} selects nothing.` : describe(node, selector)
      const stop = {
        deadEnd: isDefinite ? reason() + suggestElsewhere(node, selector) : undefined,
        isLikelyTypo:
          isObject(parents[0]) &&
          nearest(String(keyOf(selector) ?? ''), Object.keys(parents[0])) !== undefined,
        missingParent: isParentMissing ? reason() : undefined,
        isAllOfEmptyArray: selector instanceof WildcardSelector && !gap && parents.every(Array.isArray),
      }
      return { isSingular, values: [], locations: [], gap, stop }
    }
    nodes = found
  }
  return { isSingular, values: nodes.map(valueOf), locations: nodes.map(({ location }) => location), gap }
}

function keyOf(selector: Selector): string | number | undefined {
  const { NameSelector, IndexSelector } = loadJsonP3().jsonpath.selectors
  if (selector instanceof NameSelector) return selector.name
  return selector instanceof IndexSelector ? selector.index : undefined
}

/** Whether the value is of a type in which the selector can find anything. */
function appliesTo(selector: Selector, value: Json): boolean {
  const { NameSelector, IndexSelector, SliceSelector } = loadJsonP3().jsonpath.selectors
  if (selector instanceof NameSelector) return isObject(value)
  const needsArray = selector instanceof IndexSelector || selector instanceof SliceSelector
  return needsArray ? Array.isArray(value) : isContainer(value)
}
