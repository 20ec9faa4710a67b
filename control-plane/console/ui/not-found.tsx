import type { JSX } from 'preact';
import { Empty } from './states.tsx';
import { href } from '../data/router.ts';
import { text } from '../i18n/shell.ts';

export function NotFound({ title = text.notFound }: { title?: string }): JSX.Element {
  return (
    <Empty icon="routes" title={title}>
      <a class="button" href={href('/')}>
        {text.toOverview}
      </a>
    </Empty>
  );
}
