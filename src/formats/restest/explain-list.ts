import { type Difference, differences } from '../../match/differences.ts'
import { fits, unmatched } from '../../match/fits.ts'
import type { ListPattern } from '../../match/pattern.ts'
import { formatPath, type Json, type Path } from '../../source/json.ts'
import { preview } from '../../source/wording.ts'

/** Where in the expected list a failure belongs: at what keeps its first leftover from the nearest element. */
export function explainList(
  pattern: ListPattern,
  elements: Json[],
  path: Path,
): { blamed: Path; hints: string[] } {
  const { items, mode } = pattern
  const hasSurplus = mode === 'unordered' && items.length > 0 && elements.length > items.length
  const hints = hasSurplus
    ? ['  To allow more elements than are listed, set the option formats.restest.extraElements.']
    : []
  const [index = -1] = unmatched(pattern, elements)
  const leftover = items[index]
  if (!leftover) return { blamed: [], hints }
  if (leftover.kind !== 'object') return { blamed: [index], hints }

  let nearest: { place: number; found: Difference[] } | undefined
  for (const [place, element] of elements.entries()) {
    if (items.some((item) => fits(item, element) === 'yes')) continue
    const found = [...differences(leftover, element)]
    if (!nearest || found.length < nearest.found.length) nearest = { place, found }
  }
  const [first] = nearest?.found ?? []
  if (!nearest || !first) return { blamed: [index], hints }
  const where = formatPath([...path, nearest.place, ...first.path])
  const hint = `  In the nearest element, ${where} is ${preview(first.actual)} and not ${preview(first.expected)}.`
  return { blamed: [index, ...first.path], hints: [hint, ...hints] }
}
