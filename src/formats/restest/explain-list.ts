import {
  type Difference,
  differences,
  formatPath,
  type Json,
  type ListPattern,
  matches,
  type Path,
  preview,
  unmatched,
} from '../kit.ts'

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
    if (items.some((item) => matches(item, element) === 'yes')) continue
    const found = [...differences(leftover, element)]
    if (!nearest || found.length < nearest.found.length) nearest = { place, found }
  }
  const [first] = nearest?.found ?? []
  if (!nearest || !first) return { blamed: [index], hints }
  const where = formatPath([...path, nearest.place, ...first.path])
  const hint = `  In the nearest element, ${where} is ${preview(first.actual)} and not ${preview(first.expected)}.`
  return { blamed: [index, ...first.path], hints: [hint, ...hints] }
}
