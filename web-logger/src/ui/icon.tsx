import type { ButtonHTMLAttributes, VNode } from 'preact';

const PATHS = {
  pause: 'M5.5 3.5v9M10.5 3.5v9',
  play: 'M5 3l8 5-8 5z',
  clear: 'M8 2.5a5.5 5.5 0 100 11 5.5 5.5 0 000-11zM4.2 11.8l7.6-7.6',
  filter: 'M2.5 4h11M4.5 8h7M6.5 12h3',
  help: 'M8 2a6 6 0 100 12A6 6 0 008 2zM6.3 6.5a1.7 1.7 0 112.5 1.5c-.6.3-.8.6-.8 1.1M8 11.2v.1',
  import: 'M8 10V2.5M5 5.5l3-3 3 3M3 10.5v3h10v-3',
  export: 'M8 2.5V10M5 7l3 3 3-3M3 10.5v3h10v-3',
  close: 'M4 4l8 8M12 4l-8 8',
  copy: 'M6 6h7.5v7.5H6zM10 3.5v-1H2.5V10h1',
  resend: 'M13 8a5 5 0 11-1.7-3.7L13 5.8M13 2.5v3.3H9.7',
  edit: 'M2.5 13.5l.7-3.2 7.6-7.6 2.5 2.5-7.6 7.6zM9.3 4.2l2.5 2.5',
  note: 'M8 2a6 6 0 100 12A6 6 0 008 2zM8 7.5V11M8 5v.1',
  error: 'M8 2.3l6.3 11H1.7zM8 6.5v3M8 11.3v.1',
  file: 'M3.5 2h6l3 3v9h-9zM9.3 2v3.2h3.2',
  down: 'M8 3v10M4 9l4 4 4-4',
  tail: 'M4.5 2.5L8 6l3.5-3.5M4.5 7L8 10.5 11.5 7M3.5 13.5h9',
  up: 'M8 13V3M4 7l4-4 4 4',
  chevron: 'M6 4l4 4-4 4',
  check: 'M3 8.5l3.3 3.3L13 4.5',
  compare: 'M2.5 3h11v10h-11zM8 1.5v13M4.3 8h2M9.7 8h2M10.7 7v2',
  swap: 'M5 13V3M2.5 5.5L5 3l2.5 2.5M11 3v10M8.5 10.5L11 13l2.5-2.5',
  trash: 'M2.5 4.5h11M6 4.5v-2h4v2M4 4.5l.6 9h6.8l.6-9M6.7 7v4M9.3 7v4',
  key: 'M5.3 8a2.7 2.7 0 100 5.4 2.7 2.7 0 000-5.4zM7.3 8.7L13 3M11 5l2 2',
  pin: 'M5.5 2.5h5M6.5 2.5v4L4 9.5h8l-2.5-3v-4M8 9.5v4.5',
  group: 'M2.5 3.5h11M4.5 3.5v9h1M4.5 8h1M8 8h5.5M8 12.5h5.5',
  dot: 'M8 8h.01',
  plus: 'M8 3v10M3 8h10',
  override: 'M8 2.5L14 6 8 9.5 2 6zM2 10l6 3.5 6-3.5',
  breakpoint: 'M2 4.5h8.5L14 8l-3.5 3.5H2z',
  switches: 'M2 5h6M12 5h2M10 3a2 2 0 100 4 2 2 0 000-4zM2 11h2M8 11h6M6 9a2 2 0 100 4 2 2 0 000-4z',
  system: 'M2 3h12v8H2zM5.5 13.5h5',
  light:
    'M8 5.3a2.7 2.7 0 100 5.4 2.7 2.7 0 000-5.4zM8 1.5v1M8 13.5v1M1.5 8h1M13.5 8h1M3.4 3.4l.7.7M11.9 11.9l.7.7M3.4 12.6l.7-.7M11.9 4.1l.7-.7',
  dark: 'M13.5 9.5a5.7 5.7 0 01-7-7 5.7 5.7 0 107 7z',
};

export type IconName = keyof typeof PATHS;

/** With a label it carries meaning; without one it decorates the text beside it. */
export function Icon({ name, label, tone }: { name: IconName; label?: string; tone?: string }): VNode {
  const look = `icon icon-${name} ${tone ? `toned ${tone}` : ''}`;
  return (
    <svg class={look} viewBox="0 0 16 16" role="img" aria-label={label} aria-hidden={!label}>
      {label && <title>{label}</title>}
      <path d={PATHS[name]} />
    </svg>
  );
}

interface IconButtonProps extends ButtonHTMLAttributes<HTMLButtonElement> {
  icon: IconName;
  label: string;
  /** Shown beside the icon where there is room. */
  text?: string;
}

export function IconButton({ icon, label, text, ...button }: IconButtonProps): VNode {
  return (
    <button type="button" class={text ? 'quiet' : 'quiet square'} aria-label={label} title={label} {...button}>
      <Icon name={icon} />
      {text && <span class="roomy">{text}</span>}
    </button>
  );
}
