import * as tools from './tools.ts'
import type { Tool, Work } from './tools.ts'

export interface Entry {
  readonly tool: Tool
  readonly work: Work
  readonly label?: string
  /** The most that the first entry may take, as a multiple of this one's time. */
  readonly target?: number
}

/** The first entry is Callsheet's. */
export interface Row {
  readonly id: string
  readonly title: string
  readonly entries: readonly Entry[]
  readonly isRerun?: boolean
}

export function rowsFor(origin: string): Row[] {
  const work = (files: number, calls: number, route = 'items'): Work => ({
    files,
    calls,
    url: `${origin}/${route}`,
  })
  const against = (each: Work, ...peers: [Tool, number?][]): Entry[] =>
    peers.map(([tool, target]) => ({ tool, work: each, target }))
  const scaled = (whole: Work, tenth: Work, tool = tools.callsheet): Entry[] => [
    { tool, work: whole },
    { tool, work: tenth, label: 'Callsheet, a tenth of the work', target: 11 },
  ]
  const { callsheet, withExpressions, vitestDefault, vitestTuned, newman, bruno, undiciLoop } = tools
  return [
    {
      id: 'suite',
      title: '50 files of 20 calls',
      entries: against(
        work(50, 20),
        [callsheet],
        [withExpressions],
        [vitestTuned, 0.9],
        [vitestDefault],
        [newman, 1 / 4],
        [bruno, 1 / 4],
        [undiciLoop],
      ),
    },
    {
      id: 'latency',
      title: 'The same with 20 ms of latency, 8 workers',
      entries: against(
        { ...work(50, 20, 'slow'), workers: 8 },
        [callsheet],
        [vitestTuned, 1],
        [newman, 1 / 5],
        [undiciLoop],
      ),
    },
    {
      id: 'vitest3',
      title: '50 files of 20 calls in Vitest 3.2',
      entries: against(work(50, 20), [tools.inVitest3], [callsheet, 1.5]),
    },
    {
      id: 'app',
      title: '15 files of 20 calls to an Express `app`',
      entries: against(work(15, 20), [tools.withApp], [tools.supertest, 0.9]),
    },
    {
      id: 'standalone',
      title: '50 files of 20 calls with no test runner',
      entries: against(work(50, 20), [tools.runScripts], [undiciLoop, 1.6], [bruno, 1 / 4]),
    },
    {
      id: 'workers',
      title: 'The same with 20 ms of latency, 25 at once',
      entries: against({ ...work(50, 20, 'slow'), workers: 25 }, [tools.runScripts], [undiciLoop, 1.4]),
    },
    {
      id: 'rows',
      title: '200 rows with 20 ms of latency',
      entries: against(
        work(1, 200, 'slow'),
        [tools.dataRows('Callsheet, 20 at once', 20)],
        [tools.dataRows('One at a time'), 0.35],
      ),
    },
    {
      id: 'postman',
      title: '50 Postman collections of 20 requests',
      entries: against(work(50, 20), [tools.collections], [newman, 1 / 2]),
    },
    {
      id: 'messages',
      title: '10,000 WebSocket messages',
      entries: scaled(work(1, 10_000, 'messages'), work(1, 1000, 'messages'), tools.messages),
    },
    {
      id: 'small',
      title: '1 file of 10 calls',
      entries: against(work(1, 10), [callsheet], [withExpressions], [vitestDefault, 1.15]),
    },
    {
      id: 'watch',
      title: 'Its rerun in watch mode',
      entries: against(work(1, 10), [callsheet], [vitestDefault, 1.25]),
      isRerun: true,
    },
    {
      id: 'jest',
      title: '50 files of 20 calls in Jest',
      entries: against(work(50, 20), [tools.callsheetInJest], [tools.jestByHand, 1.3]),
    },
    { id: 'files', title: '500 files of 20 calls', entries: scaled(work(500, 20), work(50, 20)) },
    { id: 'calls', title: '1 file of 10,000 calls', entries: scaled(work(1, 10_000), work(1, 1000)) },
    {
      id: 'check',
      title: 'Checking 500 files of 5 calls',
      entries: [
        { tool: tools.callsheetCheck, work: work(500, 5) },
        { tool: tools.callsheetCheck, work: work(500, 20), label: 'The same, with 20 calls each' },
      ],
    },
    {
      id: 'big',
      title: 'One check of a 50 MB response',
      entries: against(work(1, 1, 'big'), [callsheet], [vitestDefault, 2]),
    },
  ]
}
